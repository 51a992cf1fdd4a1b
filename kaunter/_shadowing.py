"""Finds Kaunter's packages even where a program has an `engine.py` or a `feeds.py` of its own."""

import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Final

_ROOT: Final = Path(__file__).resolve().parent.parent
_PACKAGES: Final = ("engine", "feeds", "surveillance")
"""Each after those that it imports."""


@contextmanager
def own_packages() -> Iterator[None]:
    """Inside, these names mean Kaunter's packages. Afterwards the program's own are back.

    So whatever `kaunter` exports must import all that it needs at the top of its modules.
    """
    shadowed = [name for name in _PACKAGES if _is_shadowed(name)]
    theirs = _take_modules(shadowed)
    try:
        for name in shadowed:
            _load(name)
        yield
    finally:
        _take_modules(shadowed)
        sys.modules.update(theirs)


def _is_shadowed(name: str) -> bool:
    spec = sys.modules[name].__spec__ if name in sys.modules else find_spec(name)
    return not (spec and spec.origin and Path(spec.origin).resolve().parent == _ROOT / name)


def _take_modules(packages: Collection[str]) -> dict[str, ModuleType]:
    names = [name for name in list(sys.modules) if name.partition(".")[0] in packages]
    return {name: sys.modules.pop(name) for name in names}


def _load(name: str) -> None:
    spec = PathFinder.find_spec(name, [str(_ROOT)])
    if spec is None or spec.loader is None:
        raise ImportError(f"Kaunter's {name} package is not in {_ROOT}. Install Kaunter again.")
    sys.modules[name] = module = module_from_spec(spec)
    spec.loader.exec_module(module)
