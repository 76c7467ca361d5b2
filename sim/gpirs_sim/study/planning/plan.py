"""From a study's settings to its problems and its points."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from typing import Any, NamedTuple

from gpirs import reference
from gpirs.algorithm import programs
from gpirs.base.errors import GpirsWarning
from gpirs.base.limits import warn_outside_range
from gpirs.problem.config import Config, checked_config
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems
from gpirs.reference import METHODS
from gpirs_sim.study import scores
from gpirs_sim.study.measuring.profile import signals_of
from gpirs_sim.study.planning.channels import source_of
from gpirs_sim.study.planning.sources import BLOCK, Part, Scenario
from gpirs_sim.study.settings import REFERENCES, Study, checked_study

MAX_POINTS = 1000
SLOW_COUNT = 64  # problems by default against SLSQP, which takes tenths of a second for each
HEEDED_BY_ALL = "power", "common", "utility"
OPTIONS = "objective", "revision", "errors", "parts", *HEEDED_BY_ALL  # the rest is its cost
FIXED_ONLY = "width", "widths", "rounding", "log_fraction"
DEFAULT_SWEEPS: tuple[dict[str, Any], ...] = (
    {"width": (9, 10, 11, 12, 13, 14, 16, 18)},
    {"iterations": (2, 3, 4, 5, 6, 8, 12, 20)},
    {"series": (2, 3, 4, 5, 6, 8)},
    {"width": (11, 12, 13, 14, 16), "rounding": ("nearest", "even", "floor")},
    {"snr_db": (0, 10, 20, 30, 40)},
    {"training": (0.5, 4, 32, math.inf)},
    {"width": (8, 10, 12), "signal": "all"},
)


class Point(NamedTuple):
    """One method in one scenario. Its configuration holds only what that method heeds.

    reference: the method that its loss is measured against
    """

    scenario: Scenario
    method: str
    config: Config | None
    weight_bits: int | None = None
    reference: str = "paper"

    def value(self, axis: str) -> Any:
        """Where a fixed-point point lies on an axis of its design."""
        return self.weight_bits if axis == "weight_bits" else getattr(self.config, axis)

    def using(self, method: str) -> "Point":
        """The floating-point counterpart of a fixed-point point."""
        own = vars(self.config or Config())
        if method in METHODS:
            config = Config(**{name: own[name] for name in HEEDED_BY_ALL})
            return Point(
                self.scenario, method, None if config == Config() else config, None, self.reference
            )
        kept = OPTIONS if method == "twin" else own.keys() - FIXED_ONLY
        config = Config(**{name: own[name] for name in kept})
        if method in ("exact", "diagonal"):
            config = replace(config, series=None)
        if method == "exact":
            config = replace(config, error_series=None)
        if method == "no-common":
            config = replace(config, common="none")
        return Point(self.scenario, method, config, None, self.reference)

    @property
    def stages(self) -> list["Point"]:
        """From the reference to this point. In fixed point each step adds one cause of loss."""
        between = ("exact", "float") if self.method == "fixed" else ()
        return [*(self.using(method) for method in (self.reference, *between)), self]


class Plan:
    """`study` has every default filled in. Its base point comes first in `points`."""

    def __init__(self, study: Study, sets: int = 1) -> None:
        """`sets`: tuning needs the problems twice over, to search on and to confirm on."""
        self.source = source = source_of(checked_study(study))
        self.layout = layout = source.layout
        first = next(source.parts(0, 1, 1)).problems(Scenario(0, None))
        study = replace(study, config=first.configured(study.config))
        first.for_core(study.config)
        if study.config.parts:  # their faults, or that a file gave only their names, show here
            programs.core(layout, study.config)
        self.reference = study.reference or _reference(layout, study.config)
        self.reference_name = REFERENCES[self.reference]
        self.available = len(source.data) if isinstance(source.data, Problems) else None
        self.has_errors = isinstance(source.data, Problems) and bool(source.data.errors.any())
        self._entries = layout.users * layout.antennas**2  # what a problem's cost goes with

        most = SLOW_COUNT if self.reference == "slsqp" else 500
        count = study.count or self.available or min(max(2**18 // self._entries, 32), most)
        self._require(study.count or 2, sets)  # one problem gives no confidence interval
        sweeps = self._default_sweeps(study.config) if study.sweeps is None else study.sweeps
        self.count = count
        score = scores.chosen(study.score, study.config)
        self.score, self.judge = scores.label(score), scores.Judge(score, study.config)
        self.study = study = replace(
            study,
            antennas=layout.antennas,
            users=layout.users,
            groups=layout.groups,
            user_antennas=layout.user_antennas if layout.user_antennas > 1 else None,
            training=study.training or (4.0 if source.data is None else None),
            count=count,
            score=score,
            sweeps=[own for sweep in sweeps if (own := self._fitted(sweep, study.config))],
        )
        self.sweeps = study.sweeps or ()
        self.base = self.point({})
        for method in (self.reference, *study.compare):  # each refuses what it cannot solve
            if method in METHODS:
                reference.as_run(method, layout)
            else:
                checked_config(self.base.using(method).config).check(layout)

    def _default_sweeps(self, config: Config) -> list[dict[str, Any]]:
        sweeps = [s for s in DEFAULT_SWEEPS if not (self.has_errors and "training" in s)]
        if config.resolved(self.layout).error_series:
            sweeps.insert(3, {"error_series": (1, 2, 3, 4, 5, 7)})
        return sweeps

    def _fitted(self, sweep: Mapping[str, Any], config: Config) -> Mapping[str, Any] | None:
        """The sweep with this configuration's signals, or None if it has none of those named."""
        for axis in "error_series", "common_series":
            if axis in sweep and config.errors == "white":
                raise ValueError(
                    f'white errors have no {axis} to sweep; leave it out, or use errors = "full"'
                )
        if "signal" not in sweep:
            return sweep
        own, asked = signals_of(self.layout, config), sweep["signal"]
        asked = [asked] if isinstance(asked, str) else asked
        names = [name for each in asked for name in (own if each == "all" else [each])]
        if lacking := [name for name in names if name not in own]:
            warnings.warn(
                f"the sweep leaves out {', '.join(lacking)}, since this configuration of revision "
                f"{config.revision} has only the signals {', '.join(own)}",
                GpirsWarning,
                stacklevel=4,
            )
        kept = [name for name in names if name in own]
        return {**sweep, "signal": kept} if kept else None

    def _require(self, count: int, sets: int) -> None:
        """Refuse channels that hold too few problems for `sets` of `count` each."""
        needed = sets * count
        if self.available is None or needed <= self.available:
            return
        cure = f"lower --count to {self.available // sets}"
        if self.available < 2 * sets:
            cure = "give more problems"
        if not self.has_errors:
            cure += ", or draw problems from their users with --pool"
        why = f" ({needed // 2} to search on and as many to confirm on)" * (sets == 2)
        raise ValueError(
            f"this needs {needed} problems{why}, and the channels hold {self.available}; {cure}"
        )

    def point(self, values: Mapping[str, Any]) -> Point:
        """The base point, moved along some axes."""
        changes, config = dict(values), self.study.config
        scenario = Scenario(*(changes.pop(n, getattr(self.study, n)) for n in Scenario._fields))
        if self.has_errors and scenario.training is not None:
            raise ValueError(
                "these channels are estimates with errors of their own, and training would "
                "estimate them again; leave out one of the two"
            )
        if "signal" in changes:
            changes["widths"] = {**config.widths, changes.pop("signal"): changes.pop("width")}
        bits = changes.pop("weight_bits", self.study.weight_bits)
        config = replace(config, **changes).resolved(self.layout)
        return Point(scenario, "fixed", config, bits, self.reference)

    @cached_property
    def points(self) -> list[Point]:
        total = sum(math.prod(map(len, sweep.values())) for sweep in self.sweeps)
        if total > MAX_POINTS:
            raise ValueError(
                f"the sweeps have {total:,} points, and the limit is {MAX_POINTS:,}; give fewer "
                "values, or split the study: with one seed, the parts share their draws"
            )
        fixed = [self.base, *(self.point(at) for sweep in self.sweeps for at in grid(sweep))]
        scenarios = dict.fromkeys(point.scenario for point in fixed)
        others = [
            self.base._replace(scenario=scenario).using(method)
            for method in self.study.compare
            for scenario in scenarios
        ]
        return list(dict.fromkeys(fixed + others))

    def stages_of(self, point: Point) -> list[Point]:
        """A common stream's worth is the step from the twin with it to the twin without."""
        if point.method == "fixed":
            return point.stages
        first, _, twin, _ = self.base._replace(scenario=point.scenario).stages
        return [first, *[twin] * (point.method == "no-common"), point]

    @cached_property
    def stages(self) -> list[Point]:
        """All that has to be solved, with the slow floating-point references first."""
        distinct = dict.fromkeys(stage for point in self.points for stage in self.stages_of(point))
        return sorted(distinct, key=lambda stage: stage.method not in METHODS)

    @property
    def part_size(self) -> int:
        """Seconds of Algorithm 1 and a few megabytes. No number depends on who solves a part."""
        if {"wmmse", "slsqp"} & {self.reference, *self.study.compare}:
            return BLOCK
        return BLOCK * min(max(2**20 // self._entries // BLOCK, 1), 32)

    def parts(self, first: int, stop: int) -> Iterator[Part]:
        return self.source.parts(first, stop, self.part_size)

    def warn_of_range(self) -> None:
        """Path loss that was not meant shows in the first few problems."""
        part = next(self.parts(0, self.count))
        for snr_db in {pick(point.scenario.snr_db for point in self.points) for pick in (min, max)}:
            warn_outside_range(part.problems(Scenario(snr_db, None)))

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Everything that a number depends on."""
        config, score = checked_config(self.base.config), self.judge.utility
        code = [programs.core(self.layout, config).fingerprint] if config.parts else []
        code += [scores.fingerprint(score)] * callable(score)
        return {
            "gpirs": metadata.version("gpirs"),
            "channels_sha256": self.source.digest(),
            "settings": self.study.to_dict(),
            **({"code": code} if code else {}),
        }


def _reference(layout: Layout, config: Config) -> str:
    """Algorithm 1 knows only the sum, one antenna for each user, and perfect cancellation."""
    if config.utility != "sum" or (config.common == "some" and layout.user_antennas == 1):
        return "slsqp"
    return "paper" if layout.user_antennas == 1 else "mimo-wmmse"


def grid(sweep: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of a sweep's values."""
    return [dict(zip(sweep, values, strict=True)) for values in itertools.product(*sweep.values())]
