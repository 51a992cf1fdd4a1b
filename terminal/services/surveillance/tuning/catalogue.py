"""Each threshold with its value and origin, all derived from the detectors' own `Settings`."""

import ast
import inspect
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from itertools import pairwise
from textwrap import dedent
from typing import Any, Literal

import msgspec
from msgspec import Struct

from engine.investigations import thresholds
from engine.rules.profile import Profile
from engine.state.market import Market
from engine.values.notation import Notation, schema
from engine.values.refusal import Refusal
from engine.values.units import Scale
from surveillance.settings import Settings
from terminal.services.surveillance.reader import detector_settings

Origin = Literal["default", "profile", "settings_file", "adopted"]


class Threshold(Struct):
    """Values are written as in the settings file. `configured` applies while none is adopted."""

    key: str
    value: Any
    configured: Any
    default: Any
    origin: Origin
    about: str
    schema: dict[str, Any]


class Layers(Struct, frozen=True):
    """Where thresholds come from. Each overrides those before it."""

    profile: Profile
    settings_file: Mapping[str, Any]
    adopted: dict[str, Any]

    @staticmethod
    def of(market: Market, settings_file: Mapping[str, Any]) -> "Layers":
        return Layers(market.profile, settings_file, dict(thresholds.desk.state(market).adopted))

    def values(self, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Every threshold by its dotted key. Raises Refusal if the changes cannot be used."""
        adopted = thresholds.changed(self.adopted, dict(changes or {}))
        return _written(detector_settings(self.profile, self.settings_file, adopted))

    def checked(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """A user's changes, dotted or nested, as they are journalled."""
        given, known = dotted(changes), _written(Settings())
        for key in given:
            if key not in known and (given[key] is not None or key not in self.adopted):
                near = get_close_matches(key[:60], known, 1)
                advice = f"did you mean {near[0]}?" if near else f"use one of {', '.join(known)}"
                raise Refusal("invalid_field", f"thresholds: there is no {key[:60]!r}; {advice}")
        try:
            after = self.values(given)
        except Refusal as refusal:
            problem = refusal.message.removeprefix("surveillance.detectors.")
            raise Refusal("invalid_field", f"thresholds.{problem}") from None
        return {key: None if value is None else after[key] for key, value in given.items()}

    def listed(self) -> list[Threshold]:
        values, defaults = self.values(), _written(Settings())
        configured = self.values(dict.fromkeys(self.adopted))
        origins: dict[str, Origin] = {
            **dict.fromkeys(dotted(self.profile.surveillance.detectors), "profile"),
            **dict.fromkeys(dotted(self.settings_file), "settings_file"),
            **dict.fromkeys(self.adopted, "adopted"),
        }
        return [
            Threshold(
                key,
                values[key],
                configured[key],
                defaults[key],
                origins.get(key, "default"),
                about,
                form,
            )
            for key, about, form in described()
        ]


def dotted(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        is_section = isinstance(value, Mapping)
        flat |= dotted(value, f"{prefix}{name}.") if is_section else {prefix + name: value}
    return flat


def _written(settings: Settings) -> dict[str, Any]:
    return dotted(Notation(Scale()).write(settings))


@cache
def described() -> list[tuple[str, str, dict[str, Any]]]:
    """Each key with its description and its JSON Schema. The first call reads source files."""
    return list(_describe(Settings, ""))


def _describe(kind: type[Struct], prefix: str) -> Iterator[tuple[str, str, dict[str, Any]]]:
    notes = {name: note for base in reversed(kind.__mro__) for name, note in _notes(base).items()}
    for field in msgspec.structs.fields(kind):
        key = prefix + field.encode_name
        if isinstance(field.type, type) and issubclass(field.type, Struct):
            yield from _describe(field.type, f"{key}.")
        else:
            form = schema(field.type)
            yield key, notes.get(field.name) or form.get("description", ""), form


@cache
def _notes(kind: type) -> dict[str, str]:
    """The strings under a class's fields, which Python keeps only in the source."""
    try:
        (definition,) = ast.parse(dedent(inspect.getsource(kind))).body
    except (OSError, TypeError):
        return {}
    notes = {}
    for pair in pairwise(getattr(definition, "body", ())):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(note))):
                notes[name] = " ".join(note.replace("`", "").split())
    return notes
