"""From the values of the shared options to groups, a Config and problems."""

from __future__ import annotations

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpirs_sim.cli import output

if TYPE_CHECKING:
    from gpirs import Config
    from gpirs.files import Channels, Pool


def parse_groups(text: str) -> tuple[tuple[int, ...], ...]:
    """`0,1/2,3` as ((0, 1), (2, 3)). `Layout` checks the groups against the users."""
    if not text.strip():
        return ()
    groups = [[user.strip() for user in group.split(",")] for group in text.split("/")]
    if not all(re.fullmatch("[0-9]{1,9}", user) for group in groups for user in group):
        raise ValueError(
            f"cannot read --groups {text!r}: give users counted from 0, with commas within a "
            "group and slashes between groups, such as 0,1/2,3"
        )
    return tuple(tuple(map(int, group)) for group in groups)


def build_config(path: Path | None, **flags: Any) -> Config:
    """The file of --config, or the defaults, overridden by each flag that is not None."""
    from gpirs import Config

    config = Config() if path is None else Config.load(path)
    return dataclasses.replace(config, **{k: v for k, v in flags.items() if v is not None})


def read_channels(
    file: Path,
    var: str | None = None,
    axes: str | None = None,
    conjugate: bool = False,
    normalize: bool = False,
    error_cov: str | None = None,
    error_var: str | None = None,
) -> Channels:
    """Load FILE under the file options, and say on standard error how it was read.

    The result has `channel`, `error_cov` and `error_var`, as `gpirs.solve` takes them, and
    `problems(snr_db, groups)`.
    """
    from gpirs.files import load_channels

    channels = load_channels(
        file,
        var=var,
        axes=axes,
        conjugate=conjugate,
        normalize=normalize,
        error_cov=error_cov,
        error_var=error_var,
    )
    output.note(channels.description)
    return channels


def read_pool(
    file: Path, var: str | None = None, axes: str | None = None, conjugate: bool = False
) -> Pool:
    """Load FILE as users to draw problems from, and say on standard error how it was read."""
    from gpirs.files import load_pool

    pool = load_pool(file, var=var, axes=axes, conjugate=conjugate)
    output.note(pool.description)
    return pool
