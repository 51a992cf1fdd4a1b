"""What the detectors remember, and how it is stored.

These are plain classes, which mypyc compiles to about twice the speed of msgspec's structs.
"""

from collections.abc import Iterator
from typing import Any, Final

from msgspec.msgpack import Ext, decode, encode
from mypy_extensions import mypyc_attr

_FIRST: Final = 1
_AGAIN: Final = 2


@mypyc_attr(serializable=True, acyclic=True, allow_interpreted_subclasses=True)
class State:
    """It is stored under its class's name, with each attribute by its own.

    Attributes hold numbers, text, None, lists, dicts and other `State`: no tuples, no sets and no
    cycles. One that is added to a released class needs a default in the body of the class.
    """


def pack(value: object) -> bytes:
    """As MessagePack. An object is written where it first comes, and by its number after that."""
    numbers: dict[int, int] = {}

    def write(state: Any) -> Ext:
        number = numbers.get(id(state))
        if number is not None:
            return Ext(_AGAIN, number.to_bytes(4))
        data = encode((type(state).__name__, state.__getstate__() or {}), enc_hook=write)
        numbers[id(state)] = len(numbers)
        return Ext(_FIRST, data)

    return encode(value, enc_hook=write)


def unpack(packed: bytes) -> Any:
    kinds: dict[str, Any] = {kind.__name__: kind for kind in _kinds(State)}
    states: list[State] = []

    def read(code: int, data: memoryview) -> State:
        if code == _AGAIN:
            return states[int.from_bytes(data)]
        name, attributes = decode(data, ext_hook=read)
        state: State = kinds[name].__new__(kinds[name])
        for attribute, value in attributes.items():
            setattr(state, attribute, value)
        states.append(state)
        return state

    return decode(packed, ext_hook=read)


def _kinds(base: type[State]) -> Iterator[type[State]]:
    for kind in base.__subclasses__():
        yield kind
        yield from _kinds(kind)
