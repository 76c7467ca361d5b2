"""`gpirs solve`: precoders for the channels in a file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from gpirs.base.wording import format_groups
from gpirs_sim.cli import inputs, options, output
from gpirs_sim.cli.flatten import flattened

if TYPE_CHECKING:
    from gpirs import Result

Method = Annotated[
    Literal["fixed", "float", "paper", "mrt", "rzf", "rzf-equal", "sdma", "wmmse"],
    Option(
        "--method",
        metavar="NAME",
        help="fixed (bit-accurate), float (its twin), paper (Algorithm 1), or a baseline: mrt, "
        "rzf, rzf-equal, sdma, wmmse.",
    ),
]
Out = Annotated[Path | None, Option("--out", help="A .npz or .mat file for precoders and rates.")]


@flattened
def command(
    *,
    file: options.File,
    snr_db: options.SnrDb,
    out: Out = None,
    method: Method = "fixed",
    groups: options.Groups = "",
    settings: inputs.Settings,
    reading: inputs.Reading,
    scheduling: inputs.Scheduling,
    as_json: options.Json = False,
) -> None:
    """Compute precoders for the channels in a file."""
    import numpy as np

    import gpirs
    from gpirs.files.results import check_destination, save_result
    from gpirs.problem.layout import Layout

    if out is not None:
        check_destination(out)
    grouping = inputs.parse_groups(groups)
    config = settings.build()
    channels = inputs.read_channels(file, **reading.given(), **scheduling.given())
    *batch, users, antennas = channels.channel.shape
    used = {}
    if method in ("fixed", "float"):
        used = config.resolved(Layout(antennas, users, grouping)).to_dict()
        settings.advise_white(config, channels)
    elif config.power != gpirs.Config().power:
        used = {"power": config.power}

    problems: dict[str, Any] = dict(channels.arguments(), snr_db=snr_db, groups=grouping)
    with output.progress("Solving"):
        result = gpirs.solve(**problems, method=method, config=config)
    score = None
    if scheduling.given():
        score = gpirs.sum_rate(precoders=result.precoders, **problems).mean()
    if out is not None:
        shapes: dict[str, Any] = {"weights": (*batch, users), "max_rate": batch}
        save_result(
            out,
            result,
            snr_db=snr_db,
            method=method,
            groups=format_groups(grouping),
            config=json.dumps(used),
            source=channels.description,
            **{name: np.broadcast_to(problems[name], shapes[name]) for name in scheduling.given()},
        )
    _report(result, score, users, method, snr_db, out, as_json)


def _report(
    result: Result,
    score: float | None,
    users: int,
    method: str,
    snr_db: float,
    out: Path | None,
    as_json: bool,
) -> None:
    rates, saturated = result.sum_rate, int(result.saturated.sum())
    if saturated:
        output.warn(f"a signal saturated in {saturated} of {rates.size} problems")
    record = {
        "problems": rates.size,
        "users": users,
        "antennas": result.precoders.shape[-2],
        "streams": result.precoders.shape[-1],
        "method": method,
        "snr_db": snr_db,
        "sum_rate_mean": rates.mean(),
        "sum_rate_min": rates.min(),
        "sum_rate_max": rates.max(),
        "score_mean": rates.mean() if score is None else score,
        "saturated": saturated,
        "out": out,
    }
    lines = [
        f"Sum-rate bound of {method} at {snr_db:g} dB: mean {rates.mean():.4f} bit/s/Hz, "
        f"from {rates.min():.4f} to {rates.max():.4f}"
    ]
    if score is not None:
        lines.append(f"With the weights and caps given: mean {score:.4f}")
    if out is not None:
        lines.append(f"Wrote {out}: precoders {result.precoders.shape} as (..., antennas, streams)")
    output.report(as_json, record, *lines)
