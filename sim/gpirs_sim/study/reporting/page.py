"""The files of a study or a tuning: one HTML page that needs no other file, CSV and JSON."""

import base64
import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from gpirs.base import atomic
from gpirs_sim import folders, plots
from gpirs_sim.records import Table, plain
from gpirs_sim.records import json_text as json_text

Row = dict[str, Any]


@dataclass(frozen=True)
class Section:
    """`folded` hides the table until it is asked for, where the figure says the same."""

    title: str
    text: str
    figure: Figure | None = None
    table: Table | None = None
    folded: bool = False

    @cached_property
    def drawn(self) -> dict[str, bytes]:
        """The figure by the suffix of its file."""
        return plots.for_print("", self.figure) if self.figure else {}

    @property
    def image(self) -> str:
        return base64.b64encode(self.drawn.get(".svg", b"")).decode()


def figure_files(sections: Sequence[Section]) -> dict[str, bytes]:
    """Each figure as SVG and PDF, named after its section, and numbered where titles repeat."""
    files: dict[str, bytes] = {}
    for section in sections:
        name = first = "figures/" + "-".join(re.findall("[a-z]+", section.title.lower()))
        for count in range(2, len(sections) + 1):
            name = f"{first}-{count}" if f"{name}.svg" in files else name
        files |= {name + suffix: data for suffix, data in section.drawn.items()}
    return files


def html(title: str, setting: str, conclusions: Sequence[str], sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    return environment.get_template("page.html").render(
        title=title, setting=setting, conclusions=conclusions, sections=sections
    )


def csv_text(rows: Sequence[Row]) -> str:
    """A cell is empty where its column does not apply."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(plain(rows))
    return text.getvalue()


def write(folder: atomic.StrPath, files: Mapping[str, str | bytes]) -> list[Path]:
    return folders.replace_all(folder, files)


def number(value: float | None, spec: str) -> str:
    return "–" if value is None or math.isnan(value) else format(value, spec)
