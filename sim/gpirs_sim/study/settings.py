"""What a study is asked to do, and its TOML file."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from gpirs.base.atomic import StrPath
from gpirs.problem import checks
from gpirs.problem.config import Config, check_choice, check_whole, checked_config, load_toml
from gpirs.problem.config import check_version as check_stored_version
from gpirs.problem.inputs import INPUTS
from gpirs.problem.layout import Groups
from gpirs.problem.revisions import REVISIONS
from gpirs_sim.records import plain
from gpirs_sim.study import scores
from gpirs_sim.study.scores import SCORES as SCORES

FORMAT_VERSION = 2
MAX_COUNT = 10**9
MAX_SEED = 2**63 - 1

WEIGHT_BITS = 2, 16
# What a loss can be measured against.
REFERENCES = {
    "paper": "Algorithm 1",
    "slsqp": "SLSQP",
    "mimo-wmmse": "MIMO WMMSE",
    "twin": "the float twin",
}
COMPARISONS = {
    "diagonal": "diagonal Neumann series",
    "undamped": "undamped soft minimum",
    "no-common": "this design without a common stream",
    "mrt": "MRT",
    "rzf": "RZF",
    "rzf-equal": "RZF with equal powers",
    "sdma": "GPI that trusts the estimates and splits no rate",
    "wmmse": "WMMSE-SAA",
    **REFERENCES,
}
# What a sweep may vary. A plot has the first of them that varies on its horizontal axis.
AXES = {
    "width": "Word length (bits)",
    "iterations": "Iterations",
    "series": "Series length (factors)",
    "error_series": "Error series length (factors)",
    "common_series": "Common series length (factors)",
    "log_fraction": "Fraction of a logarithm (bits)",
    "weight_bits": "Fronthaul weights (bits)",
    "snr_db": "SNR (dB)",
    "training": "Pilot energy over noise, τp",
    "rounding": "Rounding",
    "signal": "Signal",
}

# What may be given for each problem: a row with a value for each user, or for `max_rate` one value.
ASKED = *INPUTS, "max_rate"

Sweep = dict[str, tuple[Any, ...]]
_NOT_GIVEN = Config()
_NEWEST_KEYS = {*INPUTS, "user_antennas", "reference", "weight_bits"} - {"weights"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """A base point, the sweeps around it, and the problems that all points share.

    channels:  None for the paper's one-ring draws; an array (..., users, antennas); a pair
               (channel, error_cov); or what `gpirs.files.load_channels` or `load_pool` returns
    normalize: scale each problem that is drawn from a pool to unit mean gain
    antennas, users: 6 and 4, unless the channels say
    angles:    one-ring users' directions in radians; by default new in every draw
    training:  pilot energy τp; `inf` is perfect CSIT. It is 4 for one-ring draws. With it, given
               channels count as the true ones and are estimated; without, they are the estimates.
    count:     problems; by default all that are given, or 500 draws at 6×4 and fewer beyond
    config:    if none is given, the inputs select their options, as in `gpirs.solve`
    parts:     a variant of the algorithm, which becomes part of `config`
    score:     by default the configuration's utility. Or one of SCORES, or a function from a
               `gpirs.Result` to a number for each problem. It gets `problems=` too, if it has that.
    reference: one of REFERENCES; by default Algorithm 1 wherever that solves the same problem
    max_loss:  the budget, in percent of the reference's mean score
    sweeps:    each maps axes to values and runs their every combination, such as
               {"width": [10, 12], "snr_db": [10, 30]}. With "signal", a list of names or "all",
               the widths apply to one signal at a time. None runs a default set.
    compare:   floating-point methods to run at every SNR and training
    weights:   as in `gpirs.solve`: one for each user, or a row of them for each problem. The
               score is then the weighted sum rate. Drawn problems go through the rows in turn.
    max_rate:  likewise the cap on each stream's rate: one number, or one for each problem
    user_max_rate, rank, residual, min_rate: like `weights`
    user_antennas: by default those of the channels, or the largest rank. For several, draws are
               Rayleigh's, and given channels are (..., users, user_antennas, antennas).
    weight_bits: score the core's precoders as the O-RAN fronthaul carries them, in so many bits
    """

    channels: Any = dataclasses.field(default=None, repr=False)
    normalize: bool = False
    antennas: int | None = None
    users: int | None = None
    groups: Groups = ()
    angles: Sequence[float] | None = None
    snr_db: float = 30.0
    training: float | None = None
    count: int | None = None
    seed: int = 0
    config: Config = _NOT_GIVEN
    score: scores.Score | None = None
    max_loss: float = 0.5
    sweeps: Sequence[Mapping[str, Any]] | None = None
    compare: Sequence[str] = ("diagonal", "undamped")
    weights: ArrayLike | None = None
    max_rate: ArrayLike | None = None
    user_max_rate: ArrayLike | None = None
    rank: ArrayLike | None = None
    residual: ArrayLike | None = None
    min_rate: ArrayLike | None = None
    user_antennas: int | None = None
    weight_bits: int | None = None
    reference: str | None = None
    parts: Any = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "snr_db": _value("snr_db", self.snr_db),
            "seed": check_whole("seed", self.seed, 0, MAX_SEED),
            "config": checked_config(self._selected(), self.parts),
            "parts": None,
            "max_loss": _number("max_loss", self.max_loss),
            "compare": _listed(self.compare),
        }
        if not -100 <= checked["max_loss"] <= 100:
            raise ValueError(f"max_loss is in percent, from -100 to 100, not {self.max_loss}")
        if not isinstance(self.normalize, bool):
            raise ValueError(f"normalize must be true or false, not {self.normalize!r}")
        for name in checked["compare"]:
            check_choice("comparison", name, COMPARISONS)
        if self.score is not None:
            scores.check(self.score)
        if self.reference is not None:
            check_choice("reference", self.reference, REFERENCES)
        if self.weight_bits is not None:
            checked["weight_bits"] = _value("weight_bits", self.weight_bits)
        if self.training is not None:
            checked["training"] = _value("training", self.training)
        if self.count is not None:
            checked["count"] = check_whole("count", self.count, 2, MAX_COUNT)
        if self.angles is not None:
            checked["angles"] = tuple(_number("angles", angle) for angle in _listed(self.angles))
        if self.sweeps is not None:
            checked["sweeps"] = tuple(map(_sweep, _listed(self.sweeps)))
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def _selected(self) -> Config:
        if self.config is not _NOT_GIVEN:
            return self.config
        own = self.channels.arguments() if hasattr(self.channels, "arguments") else {}
        given = (
            row for row in INPUTS.values() if row.name in own or self.value(row.name) is not None
        )
        options: dict[str, Any] = dict(row.option for row in given if row.option)
        return Config(**options) if options else self.config

    def value(self, axis: str) -> Any:
        """Where the base point lies on an axis."""
        return getattr(self if hasattr(self, axis) else self.config, axis)

    def at(self, values: Mapping[str, Any]) -> "Study":
        """The same study with its base point moved along some axes."""
        own = {axis: value for axis, value in values.items() if hasattr(self, axis)}
        others = {axis: value for axis, value in values.items() if axis not in own}
        return dataclasses.replace(self, config=dataclasses.replace(self.config, **others), **own)

    def to_dict(self) -> dict[str, Any]:
        """The contents of a study file, in JSON's types. It leaves the channels out."""
        values = vars(self) | {"channels": None, "config": self.config.to_dict()}
        values["score"] = self.score and scores.label(self.score)
        kept = {key: plain(value) for key, value in values.items() if value is not None}
        return {"version": FORMAT_VERSION, **kept}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Study":
        """The inverse of `to_dict`. A file written by hand may leave out the version."""
        values = dict(values)
        check_version("the study", values.pop("version", FORMAT_VERSION))
        keys = [
            field.name
            for field in dataclasses.fields(cls)
            if field.name not in ("channels", "parts")
        ]
        for key, value in values.items():
            if key in AXES and (key not in keys or isinstance(value, list)):
                single = "" if key in (*keys, "signal") else ", or one value under [config]"
                raise ValueError(f"put the values of {key} under a line [[sweeps]]{single}")
            check_choice("study key", key, keys)
        # With no [config] a file means revision 1, unless it has a key that only the newest takes.
        selects = "config" not in values and bool(values.keys() & _NEWEST_KEYS)
        if not isinstance(config := values.pop("config", {}), Mapping):
            raise ValueError(f"config must be a table, under a line [config], not {config!r}")
        values |= {name: _with_infinity(values[name]) for name in values.keys() & ASKED}
        return cls(config=_NOT_GIVEN if selects else Config.from_dict(config), **values)

    @classmethod
    def load(cls, path: StrPath) -> "Study":
        return load_toml(path, cls.from_dict)


def checked_study(study: Study) -> Study:
    if not isinstance(study, Study):
        raise ValueError(f"expected a Study, not {study!r}; Study.load reads a file")
    return study


def check_version(what: str, version: object) -> None:
    check_stored_version(what, version, FORMAT_VERSION)


def _sweep(sweep: object) -> Sweep:
    if not isinstance(sweep, Mapping) or not sweep:
        raise ValueError(f"a sweep maps axes to values, like width = [10, 12], not {sweep!r}")
    for axis, values in sweep.items():
        check_choice("sweep axis", axis, AXES)
        if not _listed(values):
            raise ValueError(f"the sweep of {axis} has no values; give some, or leave it out")
    if "signal" in sweep and "width" not in sweep:
        raise ValueError("a sweep of signals needs the widths to try for each: give width too")
    return {axis: _values(axis, _listed(sweep[axis])) for axis in AXES if axis in sweep}


def _values(axis: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Each value once; numbers in rising order."""
    distinct = tuple(dict.fromkeys(_value(axis, value) for value in values))
    return distinct if isinstance(distinct[0], str) else tuple(sorted(distinct))


def _value(axis: str, value: Any) -> Any:
    if axis == "signal":
        names = {name: None for each in REVISIONS.values() for name in each.signals}
        check_choice("signal", value, ["all", *names])
        return value
    if axis == "weight_bits":
        return check_whole(axis, value, *WEIGHT_BITS)
    if axis == "snr_db":
        return float(checks.snr_db(_number(axis, value), ()))
    if axis == "training":
        training = math.inf if value == "inf" else _number(axis, value)
        if not training >= 1e-6:
            raise ValueError(
                f"training must be at least 1e-6, or inf for perfect CSIT, not {value}"
            )
        return training
    if value is None:
        raise ValueError(f"the sweep of {axis} holds None; give each value")
    return getattr(Config(**{axis: value}), axis)


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {value!r}")
    if isinstance(value, int) and abs(value) > 1e300:
        raise ValueError(f"{name} is too large to be meant")
    return float(value)


def _with_infinity(value: Any) -> Any:
    """JSON holds it as text."""
    if isinstance(value, list):
        return [_with_infinity(each) for each in value]
    return math.inf if isinstance(value, str) and value == "inf" else value


def _listed(values: Any) -> tuple[Any, ...]:
    """One value stands for a list of one."""
    many = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    return tuple(values) if many else (values,)
