"""What gpirs raises besides ValueError, and what it warns with."""

import importlib
import re
import sys
from importlib import metadata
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


def caps() -> dict[str, int]:
    """This process's limits on memory and file size, in KiB, by their flags of `ulimit`."""
    if sys.platform == "win32":
        return {}
    import resource

    kinds = {"-v": resource.RLIMIT_AS, "-d": resource.RLIMIT_DATA, "-f": resource.RLIMIT_FSIZE}
    limits = {flag: resource.getrlimit(kind)[0] for flag, kind in kinds.items()}
    return {flag: limit >> 10 for flag, limit in limits.items() if limit != resource.RLIM_INFINITY}


def caps_advice() -> str:
    """A sentence to follow a failure, which is empty unless there is a cap."""
    found = [
        f"{'file size' if flag == '-f' else 'memory'} to {limit:,} KiB (ulimit {flag})"
        for flag, limit in caps().items()
    ]
    cure = "which may be the cause; raise that limit, or your batch job's"
    return f" This process is limited in {' and '.join(found)}, {cure}." if found else ""


def import_extra(module: str, extra: str) -> ModuleType:
    """Import `module`, which the optional dependency group `extra` provides."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingToolError(module, install_advice(extra)) from error


def install_advice(extra: str) -> str:
    """The command that adds an optional dependency group to this installation.

    It names the group's own packages. gpirs comes from a clone or a git URL, so asking pip for
    it by name would find nothing, or someone else's package.
    """
    pattern = re.compile(rf"(.+?) *;.*\bextra == ['\"]{re.escape(extra)}['\"].*")
    found = map(pattern.fullmatch, metadata.requires("gpirs") or ())
    packages = " ".join(f'"{match[1]}"' for match in found if match)
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install " + (packages or f'".[{extra}]" (in a clone of gpirs)')
