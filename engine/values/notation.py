"""Structs as people and programs write them: decimal strings, percentages and ISO times.

Profiles, the API and its documents all go through here, so a struct is declared once.
"""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, date, datetime, time, tzinfo
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from engine.values import units
from engine.values.refusal import Refusal
from engine.values.units import LARGEST, Scale

T = TypeVar("T")
_type_info: Callable[[Any], inspect.Type] = cache(inspect.type_info)
_SURROGATE = re.compile("[\ud800-\udfff]")
_EXAMPLES = {"money": "10.50", "rate": "2.5%", "time": "2025-07-16T10:00:00+08:00"}


class Notation:
    """Converts between structs and plain data for one venue's money and time zone."""

    def __init__(self, scale: Scale, zone: tzinfo = UTC) -> None:
        self._parsers: dict[str, Callable[[str], int]] = {
            "money": scale.parse,
            "rate": units.parse_rate,
            "time": lambda text: units.parse_time(text, zone),
        }
        self._writers: dict[str, Callable[[int], str]] = {
            "money": scale.text,
            "rate": units.rate_text,
            "time": units.time_text,
        }

    def read(self, kind: type[T], data: object, **given: object) -> T:
        """Check `data` and build a `kind`. Fields in `given` are trusted, and barred from `data`.

        Raises Refusal("invalid_field") that names the key and the permitted values.
        """
        info = _type_info(kind)
        built: T = (
            self._read_struct(info, data, "", given)
            if isinstance(info, inspect.StructType)
            else self._read(info, data, "")
        )
        return built

    def write(self, value: object, kind: Any = None) -> Any:
        """Plain data for a struct, or for any value whose type is passed as `kind`."""
        return self._write(_type_info(kind or type(value)), value)

    def _read(self, info: inspect.Type, data: object, key: str, hint: str = "") -> Any:
        match info:
            case inspect.Metadata(extra={"unit": unit}):
                if isinstance(data, datetime):
                    data = data.isoformat()
                if not isinstance(data, str):
                    raise _invalid(key, f'must be a string such as "{_EXAMPLES[unit]}"')
                try:
                    return self._parsers[unit](data)
                except ValueError as error:
                    raise _invalid(key, str(error)) from None
            case inspect.Metadata():
                hint = (info.extra_json_schema or {}).get("description", "")
                return self._read(info.type, data, key, hint)
            case inspect.UnionType():
                return None if data is None else self._read(_present(info), data, key)
            case inspect.StructType():
                return self._read_struct(info, data, key, {})
            case inspect.ListType() | inspect.VarTupleType():
                if not isinstance(data, list | tuple):
                    raise _invalid(key, "must be a list")
                _check_length(info.min_length, info.max_length, len(data), key, "items")
                items = [self._read(info.item_type, v, f"{key}[{i}]") for i, v in enumerate(data)]
                return items if isinstance(info, inspect.ListType) else tuple(items)
            case inspect.DictType():
                return {
                    self._read(info.key_type, name, _join(key, name)): self._read(
                        info.value_type, value, _join(key, name)
                    )
                    for name, value in _table(data, key).items()
                }
        return _read_scalar(info, data, key, hint)

    def _read_struct(
        self, info: inspect.StructType, data: object, key: str, given: Mapping[str, object]
    ) -> Any:
        table = _table(data, key)
        fields = {field.encode_name: field for field in info.fields if field.name not in given}
        for name in table:
            if name not in fields:
                near = difflib.get_close_matches(str(name)[:40], fields, 1)
                advice = f"did you mean {near[0]}? " if near else ""
                raise _invalid(
                    _join(key, name), f"unknown key; {advice}permitted: {', '.join(fields)}"
                )
        values = dict(given)
        for name, field in fields.items():
            if name in table:
                values[field.name] = self._read(field.type, table[name], _join(key, name))
            elif field.required:
                raise _invalid(_join(key, name), "is required")
        try:
            return info.cls(**values)
        except ValueError as error:
            # A struct's own check starts its message with the field at fault.
            raise Refusal("invalid_field", f"{key}.{error}" if key else str(error)) from None

    def _write(self, info: inspect.Type, value: Any) -> Any:
        if value is None:
            return None
        match info:
            case inspect.Metadata(extra={"unit": unit}):
                return self._writers[unit](value)
            case inspect.Metadata():
                return self._write(info.type, value)
            case inspect.UnionType():
                return self._write(_present(info), value)
            case inspect.StructType():
                return {
                    field.encode_name: self._write(field.type, getattr(value, field.name))
                    for field in info.fields
                }
            case inspect.ListType() | inspect.VarTupleType():
                return [self._write(info.item_type, item) for item in value]
            case inspect.TupleType():
                return [self._write(t, v) for t, v in zip(info.item_types, value, strict=True)]
            case inspect.DictType():
                return {
                    self._write(info.key_type, name): self._write(info.value_type, item)
                    for name, item in value.items()
                }
            case inspect.DateType() | inspect.TimeType():
                return value.isoformat()
        return value


def schema(kind: Any, omit: Collection[str] = ()) -> dict[str, Any]:
    """JSON Schema for what `Notation` reads and writes, without the top-level fields in `omit`."""
    return _schema(_type_info(kind), omit)


def _schema(info: inspect.Type, omit: Collection[str] = ()) -> dict[str, Any]:
    match info:
        case inspect.Metadata(extra={"unit": unit}):
            form = {"money": "decimal", "rate": "percentage", "time": "date-time"}[unit]
            return {"type": "string", "format": form, "examples": [_EXAMPLES[unit]]}
        case inspect.Metadata():
            return _schema(info.type) | (info.extra_json_schema or {})
        case inspect.UnionType():
            return {"anyOf": [_schema(member) for member in info.types]}
        case inspect.StructType():
            fields = [field for field in info.fields if field.name not in omit]
            return {
                "type": "object",
                "title": info.cls.__name__,
                "description": " ".join((info.cls.__doc__ or "").split()),
                "properties": {field.encode_name: _field_schema(field) for field in fields},
                "required": [field.encode_name for field in fields if field.required],
            }
        case inspect.ListType() | inspect.VarTupleType():
            return {"type": "array", "items": _schema(info.item_type)}
        case inspect.TupleType():
            return {"type": "array", "prefixItems": [_schema(item) for item in info.item_types]}
        case inspect.DictType():
            return {"type": "object", "additionalProperties": _schema(info.value_type)}
        case inspect.LiteralType():
            return {"enum": list(info.values)}
        case inspect.IntType():
            return _stated(type="integer", minimum=info.ge, maximum=info.le)
        case inspect.StrType():
            return _stated(
                type="string",
                minLength=info.min_length,
                maxLength=info.max_length,
                pattern=info.pattern,
            )
    return dict(_PLAIN_SCHEMAS.get(type(info), {}))


_PLAIN_SCHEMAS: dict[type, dict[str, str]] = {
    inspect.BoolType: {"type": "boolean"},
    inspect.FloatType: {"type": "number"},
    inspect.NoneType: {"type": "null"},
    inspect.DateType: {"type": "string", "format": "date"},
    inspect.TimeType: {"type": "string"},
}


def _field_schema(field: inspect.Field) -> dict[str, Any]:
    described = _schema(field.type)
    if isinstance(field.default, str | int) and "format" not in described:
        described["default"] = field.default
    return described


def _read_scalar(info: inspect.Type, data: Any, key: str, hint: str) -> Any:
    match info:
        case inspect.LiteralType():
            if data not in info.values or isinstance(data, bool):
                raise _invalid(key, f"must be one of {', '.join(map(str, info.values))}")
        case inspect.BoolType():
            if not isinstance(data, bool):
                raise _invalid(key, "must be true or false")
        case inspect.IntType():
            low = -LARGEST if info.ge is None else info.ge
            high = LARGEST if info.le is None else info.le
            if type(data) is not int or not low <= data <= high:
                raise _invalid(key, f"must be a whole number from {low:,} to {high:,}")
        case inspect.FloatType():
            if type(data) not in (int, float) or not -LARGEST <= data <= LARGEST:
                raise _invalid(key, "must be a number")
        case inspect.StrType():
            if not isinstance(data, str):
                raise _invalid(key, "must be a string, in quotes" + (f": {hint}" if hint else ""))
            if _SURROGATE.search(data):
                raise _invalid(key, "must be a string of valid Unicode")
            _check_length(info.min_length, info.max_length, len(data), key, "characters")
            if info.pattern and not re.fullmatch(info.pattern, data):
                raise _invalid(key, f"must be {hint or 'of the form ' + info.pattern}")
        case inspect.DateType():
            try:
                day = data if type(data) is date else date.fromisoformat(data)
            except (TypeError, ValueError):
                raise _invalid(key, "must be a date such as 2025-07-16") from None
            if not 1900 <= day.year < 2200:
                raise _invalid(key, "must be in the years 1900 to 2199")
            return day
        case inspect.TimeType():
            try:
                return (data if type(data) is time else time.fromisoformat(data)).replace(
                    tzinfo=None
                )
            except (TypeError, ValueError):
                raise _invalid(key, "must be a time of day such as 10:00") from None
        case inspect.AnyType():
            return msgspec.to_builtins(data)
        case _:
            raise TypeError(f"{key}: cannot read {info}")
    return data


def _present(union: inspect.UnionType) -> inspect.Type:
    """The `X` of `X | None`, which is the only union supported."""
    (member,) = (kind for kind in union.types if not isinstance(kind, inspect.NoneType))
    return member


def _check_length(least: int | None, most: int | None, length: int, key: str, what: str) -> None:
    if least is not None and length < least:
        raise _invalid(key, "must not be empty" if least == 1 else f"needs {least} or more {what}")
    if most is not None and length > most:
        raise _invalid(key, f"may have at most {most:,} {what}")


def _table(data: object, key: str) -> Mapping[Any, object]:
    if not isinstance(data, Mapping):
        raise _invalid(key, "must be an object of keys and values")
    return data


def _stated(**members: object) -> dict[str, Any]:
    return {name: value for name, value in members.items() if value is not None}


def _join(key: str, name: object) -> str:
    shown = _SURROGATE.sub("?", str(name)[:40])
    return f"{key}.{shown}" if key else shown


def _invalid(key: str, problem: str) -> Refusal:
    return Refusal("invalid_field", f"{key or 'the request'}: {problem}")
