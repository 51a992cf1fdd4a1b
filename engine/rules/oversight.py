"""The surveillance section of a profile."""

from msgspec import Struct


class OversightRules(Struct, frozen=True):
    pass
