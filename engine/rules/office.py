"""The back office's section of a profile."""

from msgspec import Struct


class OfficeRules(Struct, frozen=True):
    pass
