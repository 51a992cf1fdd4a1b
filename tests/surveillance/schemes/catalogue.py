"""The schemes, and the forms that each takes."""

from collections.abc import Callable
from importlib import import_module
from pkgutil import walk_packages
from random import Random
from typing import NamedTuple

from tests.surveillance import schemes


class Form(NamedTuple):
    """`act` plays on what `on` makes, and returns the accounts that it played."""

    scheme: str
    name: str
    on: Callable
    act: Callable
    honest: bool

    @property
    def held_out(self):
        return ".held_out." in self.act.__module__

    def plant(self, run, held_out=False):
        host = self.on(Random(f"{self.scheme}/{self.name}/{run}/{held_out}"), run, held_out)
        return host.plant(self.act(host))


_forms = []


def form(scheme, on, honest=False):
    def register(act):
        _forms.append(Form(scheme, act.__name__.replace("_", "-"), on, act, honest))
        return act

    return register


def forms():
    for module in walk_packages(schemes.__path__, f"{schemes.__name__}."):
        import_module(module.name)
    return sorted(_forms, key=lambda form: (form.honest, form.scheme, form.held_out))
