"""Names that a package loads on first use, so that importing it stays quick."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from gpirs import moved


def loader(package: str, homes: dict[str, list[str]]) -> Callable[[str], Any]:
    """The `__getattr__` of `package`. `homes` lists the names that each of its modules gives.

    The home "" lists modules that are themselves names of the package.
    """
    home_of = {name: home for home, names in homes.items() for name in names}

    def load(name: str) -> Any:
        if name not in home_of:
            return moved.attribute(package, name)
        module = import_module(f"{package}.{home_of[name] or name}")
        return getattr(module, name) if home_of[name] else module

    return load
