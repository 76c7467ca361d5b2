"""Every example in the docs runs: a page's Python and `gpirs` lines, in order, in one folder.

Commands that take minutes or need the reader's files stand in `text` blocks, and are only parsed.
"""

import re
import shlex
from pathlib import Path

import pytest
import typer

from gpirs.arrays.signals import SIGNALS
from gpirs.problem.layout import Layout
from gpirs_sim.cli import _application, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, languages="python|sh"):
    """Each as ("python", source) or (language, arguments)."""
    for language, code in re.findall(
        rf"^```({languages})\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if language == "python":
            yield language, code
            continue
        for line in code.replace("\\\n", " ").splitlines():
            if line.startswith("gpirs "):
                yield language, shlex.split(line, comments=True)[1:]


def by_name(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@by_name([page for page in PAGES if any(examples(page))])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for language, example in examples(page):
        if language == "python":
            exec(compile(example, str(page), "exec"), namespace)
        else:
            assert main(example) == 0, example


@by_name([page for page in PAGES if any(examples(page, "text"))])
def test_the_long_commands_parse(page):
    commands = typer.main.get_command(_application()).commands
    for _, (name, *arguments) in examples(page, "text"):
        assert commands[name].make_context(name, arguments).args == []


@by_name(PAGES)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_table_of_signals_is_the_models():
    text = (ROOT / "docs/formats.md").read_text("utf-8").replace("−", "-")
    rows = re.findall(r"^\| `(\w+)` \| (-?\d+) \| (-?\d+) \|", text, re.M)
    sizes = Layout(6, 4), Layout(64, 16)
    assert rows == [
        (name, *(str(signal.format(size, 18).range) for size in sizes))
        for name, signal in SIGNALS.items()
    ]
