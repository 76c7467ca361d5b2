"""Write reference.md from the docstrings of the public names: `python docs/make_reference.py`."""

import enum
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

PAGE = Path(__file__).with_name("reference.md")
# What is public is a module's `__all__`, or the names given here.
MODULES = {
    "gpirs": None,
    "gpirs.channels": None,
    "gpirs.files": None,
    "gpirs.radio": None,
    "gpirs.oran": None,
    "gpirs.air.carrier": ["Carrier"],
    "gpirs.algorithm.programs": ["Parts"],
    "gpirs_hw": None,
    "gpirs_hw.board": ["build"],
    "gpirs_sim": None,
    "gpirs_sim.study": None,
}
HEAD = """# Reference

The public names, with their docstrings. `python docs/make_reference.py` writes this page. For a
command's flags, give it `--help`. [The language](architecture.md#the-language) of the algorithm has
its own table.
"""
WIDTH = 100


def text() -> str:
    parts, contents = [], ["| Module | Names |", "|---|---|"]
    for path, names in MODULES.items():
        module = import_module(path)
        found = {name: getattr(module, name) for name in names or module.__all__}
        found = {name: x for name, x in found.items() if not isinstance(x, ModuleType)}
        links = (f"[`{name}`](#{f'{path}{name}'.replace('.', '').lower()})" for name in found)
        contents.append(f"| `{path}` | {', '.join(links)} |")
        parts += [f"## `{path}`", _summary(module)]
        for name, value in found.items():
            parts += [f"### `{path}.{name}`", *_entry(name, value)]
    return "\n\n".join([HEAD.strip(), "\n".join(contents), *parts]) + "\n"


def _entry(name: str, value: Any) -> Iterator[str]:
    if not callable(value):
        yield f"A constant: `{_short(repr(value))}`"
        return
    is_enum = inspect.isclass(value) and issubclass(value, enum.Enum)
    call = ", ".join(f"{x.name} = {x.value}" for x in value) if is_enum else _call(name, value)
    lines = textwrap.wrap(call, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    yield "\n".join(["```none", *lines, "", _docstring(value), "```"])
    if inspect.isclass(value) and (rows := list(_members(value))):
        yield "\n".join(["| Member | |", "|---|---|", *rows])


def _members(cls: type) -> Iterator[str]:
    """Its methods, and the properties that have a docstring, with those inherited from ours."""
    owners = [owner for owner in reversed(cls.__mro__) if owner.__module__.startswith("gpirs")]
    members = {name: member for owner in owners for name, member in vars(owner).items()}
    for name, member in members.items():
        is_property = isinstance(member, property | cached_property)
        is_method = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        if name.startswith("_") or name == "elaborate":
            continue
        if is_method or (is_property and member.__doc__):
            shown = _call(name, getattr(cls, name)) if is_method else name
            yield f"| `{shown}` | {_summary(member) if member.__doc__ else ''} |"


def _call(name: str, function: Any) -> str:
    """Its signature without the annotations, whose text differs between versions of NumPy."""
    constructor = getattr(function, "__init__", None)  # Amaranth's `__new__` would hide it
    target = constructor if inspect.isfunction(constructor) else function
    try:
        parameters = inspect.signature(target).parameters.values()
    except ValueError:  # a class that keeps a built-in's constructor
        return name
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    named = r"<(?:function |class '(?:\w+\.)*)(\w+)[^>]*>"
    return name + _short(re.sub(named, r"\1", str(inspect.Signature(bare))))


def _short(code: str) -> str:
    return re.sub(r"(\.\d{4})\d+", r"\1…", code)


def _docstring(value: Any) -> str:
    if not value.__doc__:
        raise ValueError(f"{value} is public, and needs a docstring")
    return inspect.cleandoc(value.__doc__)


def _summary(value: Any) -> str:
    paragraph = " ".join(_docstring(value).split("\n\n")[0].split())
    return paragraph.replace("|", r"\|")


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
