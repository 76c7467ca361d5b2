"""A program written against a release keeps working: its names, arguments, flags and examples."""

import inspect
import json
import shlex
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
import typer

from gpirs_sim.cli import _application, main

INTERFACE, EXAMPLES = (
    {
        path.parent.name: json.loads(path.read_text("utf-8"))
        for path in sorted(Path(__file__).parent.glob(f"fixtures/*/{name}.json"))
    }
    for name in ("interface", "examples")
)
SLOW_PAGES = "integration.md", "radio.md", "studies.md", "verification.md"


def each(kind):
    found = [(release, key) for release in INTERFACE for key in INTERFACE[release][kind]]
    return pytest.mark.parametrize(("release", "key"), found)


def takes(function, parameters):
    """Whether every call that fitted `parameters`, such as "a b= * c=", fits `function`."""
    ordered, _, named = (part.split() for part in parameters.partition("*"))
    signature, both = inspect.signature(function), ordered + named
    try:
        for words in both, [word for word in both if not word.endswith("=")]:
            signature.bind(**{word.rstrip("="): None for word in words})
        names = [word.rstrip("=") for word in ordered]
        bound = signature.bind_partial(*names).arguments
    except TypeError:
        return False
    return all(value == name or isinstance(value, tuple) for name, value in bound.items())


@pytest.mark.parametrize(
    ("function", "fits"),
    [
        (lambda a, b=0, new=0, *, c=0, newer=0: 0, True),
        (lambda a, new=0, b=0, *, c=0: 0, False),
        (lambda a, *, b=0, c=0: 0, False),
        (lambda a, b, *, c=0: 0, False),
        (lambda a, b=0: 0, False),
        (lambda a, b=0, *, c=0, new: 0, False),
    ],
)
def test_the_check_of_signatures_sees_each_kind_of_break(function, fits):
    assert takes(function, "a b= * c=") == fits


@each("names")
def test_every_name_is_there_and_takes_its_arguments(release, key):
    loaded, broken = import_module(key), []
    for name, parameters in INTERFACE[release]["names"][key].items():
        try:
            value = reduce(getattr, name.split("."), loaded)
        except AttributeError:
            broken.append(f"{name} is gone")
            continue
        if name == "command" and key.startswith("gpirs_sim.cli."):
            continue  # Typer calls it, and what users give is its flags
        if parameters is not None and not takes(value, parameters):
            broken.append(f"{name} no longer takes ({parameters})")
    assert not broken


@each("flags")
def test_every_flag_is_there(release, key):
    command = typer.main.get_command(_application()).commands[key]
    flags = {flag for each in command.params for flag in each.opts + each.secondary_opts}
    assert set(INTERFACE[release]["flags"][key].split()) <= flags


@pytest.mark.parametrize(
    ("release", "page"),
    [
        pytest.param(release, page, marks=[pytest.mark.long] * (page in SLOW_PAGES))
        for release, pages in EXAMPLES.items()
        for page in pages
        if pages[page]
    ],
)
def test_the_examples_run(release, page, tmp_path, monkeypatch):
    """Commands that take minutes or need the reader's files are only parsed."""
    monkeypatch.chdir(tmp_path)
    commands, namespace = typer.main.get_command(_application()).commands, {"__name__": "example"}
    for language, code in EXAMPLES[release][page]:
        if language == "python":
            exec(compile(code, page, "exec"), namespace)
            continue
        name, *arguments = shlex.split(code, comments=True)[1:]
        if language == "sh":
            assert main([name, *arguments]) == 0, code
        else:
            assert commands[name].make_context(name, arguments).args == []
