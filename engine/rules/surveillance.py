"""The surveillance section of a profile."""

from typing import Annotated, Any

from msgspec import Meta, Struct


class SurveillanceRules(Struct, frozen=True):
    hold_score: Annotated[int, Meta(ge=1, le=100)] | None = None
    """An alert that reaches this score holds its accounts' new orders. With None, none does."""
    detectors: dict[str, Any] = {}
    """Thresholds, which the detectors check and the engine only keeps."""
