"""From a study's channels and its users' inputs to a source of its problems."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpirs.files import Channels, Pool
from gpirs.problem import checks
from gpirs.problem.layout import MAX_USER_ANTENNAS, Layout
from gpirs.problem.problems import Problems, Real
from gpirs_sim.study.planning.sources import Source, as_fields
from gpirs_sim.study.settings import ASKED, Study


def source_of(study: Study) -> Source:
    """Whatever disagrees with the settings is refused here, before any work."""
    given, data = study.channels, _data(study)
    layout = _layout(study, data)
    asked = _asked(study, layout, data)
    if layout.user_antennas > 1:
        ranks = asked.setdefault("rank", np.ones((1, layout.users)))
        layout = replace(layout, rank=int(ranks.max()))
    angles = None if study.angles is None else tuple(study.angles)
    one_ring = given is None and layout.user_antennas == 1
    if angles is not None and not (one_ring and len(angles) == layout.users):
        raise ValueError(f"angles are for one-ring channels, one for each of {layout.users} users")
    white = study.config.errors == "white"
    default = "Rayleigh channels" if given is None else "Channels given as an array"
    if one_ring:
        default = "The paper's one-ring channels"
        default += ", with each error spread evenly over the antennas" * white
    description = getattr(given, "description", default)
    source = Source(layout, study.seed, description, data, study.normalize, angles, white)
    return replace(source, **as_fields(asked))


def _data(study: Study) -> Problems | Pool | None:
    given = data = study.channels
    if study.normalize and not isinstance(given, Pool):
        raise ValueError("normalize applies to a pool of users; load_channels has its own")
    if isinstance(given, Channels):
        data = given.problems(0)
    elif not isinstance(given, Pool | None):
        if isinstance(given, tuple) and len(given) != 2:
            raise ValueError("channels in a tuple must be the pair (channel, error_cov)")
        channel, error_cov = given if isinstance(given, tuple) else (given, None)
        several = study.rank is not None or (study.user_antennas or 1) > 1
        data = replace(Problems.of(channel, 0, error_cov, rank=1 if several else None), per_user={})
    if data is not None and not data.channel.any():
        trouble = "are all zero" if data.channel.size else "hold no problem"
        raise ValueError(f"the channels {trouble}, so there is no rate to study; give others")
    if isinstance(data, Problems) and study.config.errors == "white" and data.errors.ndim == 4:
        return replace(data, errors=data.variances(), error_rows=None)
    return data


def _layout(study: Study, data: Problems | Pool | None) -> Layout:
    """With a rank of 1, as the ranks are checked against it."""
    size = {"antennas": 6, "users": 4, "user_antennas": 1}
    asked = {name: value for name in size if (value := getattr(study, name)) is not None}
    known = {}
    if isinstance(data, Pool):
        known = {"antennas": data.channel.shape[-1], "user_antennas": data.channel[0, ..., 0].size}
    elif data is not None:
        known = {name: getattr(data.layout, name) for name in size}
    elif study.rank is not None:
        most = Layout(1, (size | asked)["users"], user_antennas=MAX_USER_ANTENNAS)
        size["user_antennas"] = int(_rows("rank", study.rank, most, None).max())
    for name, value in known.items():
        if asked.get(name, value) != value:
            cure = ", or draw problems from all the users with --pool" * (name == "users")
            raise ValueError(
                f"the channels have {value} {name.replace('_', ' ')}, not {asked[name]}; leave "
                f"--{name.replace('_', '-')} out{cure}"
            )
    return Layout(**size | asked | known, groups=study.groups)


def _asked(study: Study, layout: Layout, data: Problems | Pool | None) -> dict[str, Real]:
    """The users' inputs as rows, from the channels or from the study."""
    rows, problems = {}, data if isinstance(data, Problems) else None
    for name in ASKED:
        own = getattr(problems, "per_user", {}).get(name, getattr(problems, name, None))
        value = getattr(study, name)
        if own is not None and value is not None:
            raise ValueError(f"the channels have their own {name}; leave out one of the two")
        if own is not None:
            rows[name] = own
        elif value is not None:
            rows[name] = _rows(name, value, layout, problems)
    return rows


def _rows(name: str, value: Any, layout: Layout, problems: Problems | None) -> Real:
    shape = np.asarray(value, object).shape
    batch = shape[: len(shape) - (name != "max_rate")] if problems is None else problems.shape
    if 0 in shape:
        raise ValueError(f"{name} holds no values; give some, or leave it out")
    if name == "max_rate":
        return np.full(batch, checks.max_rate(value, batch)).reshape(-1)
    return checks.asked(name, value, batch, layout).reshape(-1, layout.users)
