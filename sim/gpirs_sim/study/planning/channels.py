"""From a study's channels, weights and caps to a source of its problems."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpirs.files import Channels, Pool
from gpirs.problem import checks
from gpirs.problem.layout import Layout
from gpirs.problem.problems import Problems
from gpirs_sim.study.planning.sources import Scenario, Source
from gpirs_sim.study.settings import Study


def source_of(study: Study) -> Source:
    """Whatever disagrees with the settings is refused here, before any work."""
    given, data = study.channels, _data(study)
    layout = _layout(study, data)
    angles = None if study.angles is None else tuple(study.angles)
    if angles is not None and (given is not None or len(angles) != layout.users):
        raise ValueError(f"angles are for generated channels, one for each of {layout.users} users")
    white = study.config.errors == "white"
    default = "Channels given as an array"
    if given is None:
        default = "The paper's one-ring channels"
        default += ", with each error spread evenly over the antennas" * white
    description = getattr(given, "description", default)
    source = Source(layout, study.seed, description, data, study.normalize, angles, white)
    source = replace(source, **_schedule(study, layout, data))
    next(source.parts(0, 1, 1)).problems(Scenario(0, None)).for_core(study.config)
    return source


def _data(study: Study) -> Problems | Pool | None:
    given = data = study.channels
    if study.normalize and not isinstance(given, Pool):
        raise ValueError("normalize applies to a pool of users; load_channels has its own")
    if isinstance(given, Channels):
        data = given.problems(0).for_core(study.config)
    elif not isinstance(given, Pool | None):
        if isinstance(given, tuple) and len(given) != 2:
            raise ValueError("channels in a tuple must be the pair (channel, error_cov)")
        channel, error_cov = given if isinstance(given, tuple) else (given, None)
        data = Problems.of(channel, 0, error_cov).for_core(study.config)
    if data is not None and not data.channel.any():
        trouble = "are all zero" if data.channel.size else "hold no problem"
        raise ValueError(f"the channels {trouble}, so there is no rate to study; give others")
    return data


def _layout(study: Study, data: Problems | Pool | None) -> Layout:
    size = {"antennas": 6, "users": 4}
    asked = {name: value for name in size if (value := getattr(study, name)) is not None}
    known = {}
    if isinstance(data, Pool):
        known = {"antennas": data.channel.shape[1]}
    elif data is not None:
        known = {name: getattr(data.layout, name) for name in size}
    for name, value in known.items():
        if asked.get(name, value) != value:
            cure = ", or draw problems from all the users with --pool" * (name == "users")
            raise ValueError(
                f"the channels have {value} {name}, not {asked[name]}; leave --{name} out{cure}"
            )
    return Layout(**size | asked | known, groups=study.groups)


def _schedule(study: Study, layout: Layout, data: Problems | Pool | None) -> dict[str, Any]:
    """The weights and the caps as rows, from the channels or from the study."""
    rows = {}
    for name, axes in ("weights", 1), ("max_rate", 0):
        own, value = getattr(data, name, None), getattr(study, name)
        if own is not None and value is not None:
            raise ValueError(f"the channels have their own {name}; leave out one of the two")
        if own is not None:
            rows[name] = own
        elif value is not None:
            shape = np.asarray(value, object).shape
            batch = data.shape if isinstance(data, Problems) else shape[: len(shape) - axes]
            if 0 in batch:
                raise ValueError(f"{name} holds no values; give some, or leave it out")
            if name == "weights":
                checked = checks.weights(value, (*batch, layout.users, layout.antennas))
                rows[name] = checked.reshape(-1, layout.users)
            else:
                rows[name] = np.full(batch, checks.max_rate(value, batch)).reshape(-1)
    return rows
