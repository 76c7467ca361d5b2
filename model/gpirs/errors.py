"""What gpirs raises besides ValueError, and what it warns with."""

import importlib
from types import ModuleType


class GpirsWarning(UserWarning):
    """The input is valid, but the answer may not be the one that was meant."""


class MissingToolError(RuntimeError):
    """A program or an optional package is not installed. `install` says how to get it."""

    def __init__(self, tool: str, install: str) -> None:
        super().__init__(tool, install)
        self.tool = tool
        self.install = install

    def __str__(self) -> str:
        return f"{self.tool} is needed but was not found. To install it: {self.install}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import `module`, which the optional dependency group `extra` provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingToolError(module, f'pip install "gpirs[{extra}]"') from error
