"""Each revision of the arithmetic as one record. A released revision keeps its bits for good.

A record names its modules and loads them when asked, so no other file needs to import an old one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class Revision:
    """lacks:    the configuration keys that came later, each with the one value that it has here
    inputs:   the rows of `inputs.INPUTS` that its cores can take
    folder:   what a package calls its code for this revision's kind of program; see `code`
    modules:  where its `signals`, `defaults`, `program`, `model` and `machine` are
    marks_errors: whether the input conversion keeps each Φ_k[0, 0] above zero at one code or more,
              so that the core can tell a small error from none
    """

    number: int
    lacks: Mapping[str, Any]
    inputs: tuple[str, ...]
    folder: str
    modules: Mapping[str, str]
    marks_errors: bool = False

    @property
    def live(self) -> bool:
        """Whether its programs are `arrays.Program`s, which the live kernel and processor run."""
        return self.folder == "live"

    @property
    def signals(self) -> dict[str, Any]:
        """Where it rounds: each name with its meaning and range."""
        return dict(self._load("signals").SIGNALS)

    @property
    def defaults(self) -> Any:
        """A module with the functions of `algorithm.options.defaults`."""
        return self._load("defaults")

    @property
    def program(self) -> Any:
        """A module with the functions of `algorithm.tracing`."""
        return self._load("program")

    @property
    def model(self) -> Any:
        """A module with the functions of `fixed.live`."""
        return self._load("model")

    @property
    def machine(self) -> Any:
        """A module of `gpirs_hw` that builds its hardware."""
        return self._load("machine")

    def code(self, package: str) -> Any:
        """A package's own module for this revision: `package.live` or `package.revision1`."""
        return import_module(f"{package}.{self.folder}")

    def _load(self, role: str) -> Any:
        return import_module(self.modules[role])


_THIRD = Revision(
    3,
    lacks={},
    inputs=("weights", "user_max_rate", "rank", "residual", "min_rate"),
    folder="live",
    modules={
        "signals": "gpirs.arrays.signals",
        "defaults": "gpirs.algorithm.options.defaults",
        "program": "gpirs.algorithm.tracing",
        "model": "gpirs.fixed.live",
        "machine": "gpirs_hw.units.live",
    },
    marks_errors=True,
)
_SECOND = Revision(
    2,
    lacks={"common": "all", "utility": "sum", "parts": None},
    inputs=("weights", "user_max_rate"),
    folder="live",
    modules={
        **_THIRD.modules,
        **dict.fromkeys(["signals", "defaults", "program"], "gpirs.frozen.revision2"),
    },
)
_FIRST = Revision(
    1,
    lacks={"errors": "full", "power": "total", "error_series": None, **_SECOND.lacks},
    inputs=(),
    folder="revision1",
    modules={
        "signals": "gpirs.frozen.revision1.signals",
        "defaults": "gpirs.frozen.revision1.signals",
        "program": "gpirs.frozen.revision1.programs",
        "model": "gpirs.frozen.revision1.model",
        "machine": "gpirs_hw.revision1.unit",
    },
)
REVISIONS = {each.number: each for each in (_FIRST, _SECOND, _THIRD)}
LATEST = _THIRD


def running(program: Any) -> Revision:
    """The revision of a traced program."""
    return REVISIONS[program.revision]
