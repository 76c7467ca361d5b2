"""What a file of Verilog was generated as, so that the right model judges it.

A file says so on its nameplate. One from gpirs 0.1 has none: it is of revision 1, and the datasheet
in its folder tells the rest.
"""

import re
import tomllib
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from gpirs.algorithm.programs import Parts
from gpirs.base.atomic import StrPath
from gpirs.problem.config import Config
from gpirs_hw.bundle import folder
from gpirs_hw.radio import AnyUnit
from gpirs_hw.units import Unit
from gpirs_hw.verilog import Nameplate
from gpirs_hw.verilog.nameplate import KINDS
from gpirs_sim.cosim.design import Design

_OLD_BANNER = re.compile(r"^// Read it as Verilog-2005\. To change it, generate it again\.", re.M)
_OLD_RECIPE = re.compile(
    r"^gpirs generate .* --unit (core|block) --antennas (\d+) --users (\d+)(?: --groups ([\d,/]+))?"
    r" \\\n +--lanes (\d+) .*\n```\n\n```toml\n((?s:.*?))```",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Origin:
    """A user's file. `plate` is None if nothing says what it is; `old` marks gpirs 0.1's."""

    path: StrPath
    design: Design
    plate: Nameplate | None
    old: bool

    @classmethod
    def load(cls, path: "StrPath | Origin") -> "Origin":
        if isinstance(path, Origin):
            return path
        design = Design.load(path)
        text = design.source.decode("latin-1")
        try:
            plates = Nameplate.find(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if len(plates) > 1:
            raise ValueError(f"{path} has the nameplates of {len(plates)} units; keep only one")
        if plates:
            return cls(path, design, plates[0], False)
        old = bool(_OLD_BANNER.search(text))
        return cls(path, design, _from_datasheet(Path(path), design.top) if old else None, old)

    def unit(self, parts: Parts | None = None) -> AnyUnit:
        if self.plate is None:
            raise ValueError(f"{self.path} does not say what it was generated as; give its unit")
        unit = self.plate.unit(parts)
        self.check(unit)
        return unit

    def check(self, unit: AnyUnit) -> None:
        """Refuse a unit whose frames or bits cannot be this file's."""
        found = self.plate.differences(unit) if self.plate else []
        if self.old and not found and unit.config.revision != 1:
            found = [f"revision = 1, not {unit.config.revision}"]
        if found:
            raise ValueError(
                f"{self.path} was generated with {'; '.join(found)}. Leave out what contradicts "
                "the file, or generate it again"
            )

    def config(self, asked: Config | None = None) -> Config:
        """The file's configuration, or `asked`. Programs for gpirs 0.1 name no revision."""
        if asked is None:
            return self.plate.config if self.plate else Config(revision=1)
        return replace(asked, revision=1, error_series=None) if self.old else asked

    def matching(self, unit: AnyUnit) -> AnyUnit:
        """`unit`, checked. For a file of gpirs 0.1 it is the unit that the same call gave then."""
        if self.old and isinstance(unit, Unit) and unit.config.revision != 1:
            layout, config = unit.layout, unit.config
            defaults, _ = unit.traced(layout, replace(config, iterations=None, series=None))
            chosen = self.config()
            for name in "iterations", "series":  # which the newer revision may have filled in
                if getattr(config, name) == getattr(defaults, name):
                    config = replace(config, **{name: getattr(chosen, name)})
            unit = KINDS[unit.kind](**asdict(layout), config=self.config(config))
        self.check(unit)
        return unit


def _from_datasheet(path: Path, name: str) -> Nameplate | None:
    """The machine of revision 1 is frozen, so today's unit has the timing of that day's."""
    datasheet = path.with_name(f"{name}_datasheet.md")
    if path.name != f"{name}.v" or not folder.is_unchanged(datasheet, name):
        return None
    if not (found := _OLD_RECIPE.search(datasheet.read_text("utf-8"))):
        return None
    kind, antennas, users, groups, lanes, table = found.groups("")
    grouping = [list(map(int, group.split(","))) for group in groups.split("/") if group]
    config = Config.from_dict(tomllib.loads(table))
    if config.revision != 1:
        return None
    return Nameplate.of(KINDS[kind](int(antennas), int(users), grouping, config, int(lanes)))
