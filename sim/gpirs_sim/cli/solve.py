"""`gpirs solve`: precoders for the channels in a file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from gpirs.base.wording import format_groups
from gpirs.problem.inputs import INPUTS
from gpirs_sim.cli import air, inputs, options, output
from gpirs_sim.cli.flatten import flattened

if TYPE_CHECKING:
    from gpirs import Config, Result
    from gpirs.problem.problems import Problems

Method = Annotated[
    Literal[
        "fixed", "float", "paper", "mrt", "rzf", "rzf-equal", "sdma", "wmmse", "mimo-wmmse", "slsqp"
    ],
    Option(
        "--method",
        metavar="NAME",
        help="fixed (bit-accurate), float (its twin), paper (Algorithm 1), or a baseline: mrt, "
        "rzf, rzf-equal, sdma, wmmse, mimo-wmmse, slsqp.",
    ),
]
Out = Annotated[
    Path | None,
    Option(
        "--out", help="A .npz or .mat file for precoders and rates, or .pcap for O-RAN messages."
    ),
]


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
    fronthaul: air.Fronthaul,
    as_json: options.Json = False,
) -> None:
    """Compute precoders for the channels in a file."""
    import numpy as np

    import gpirs
    from gpirs.files.results import check_destination, save_result

    capture = out if fronthaul.wanted(out) else None
    if out and not capture:
        check_destination(out)
    grouping = inputs.parse_groups(groups)
    chosen = settings.build(scheduling)
    channels = inputs.read_channels(file, **reading.given(), **scheduling.given())
    problems = channels.problems(snr_db, grouping)
    config, layout = problems.configured(chosen), problems.layout
    for row in INPUTS.values():
        if row.option and row.taken(layout, config) and row.name not in problems.asked:
            output.warn(
                f"--{' '.join(row.option)} has no {row.flag}; for every user that means: {row.zero}"
            )
    if capture:
        fronthaul.check(capture, problems.shape, layout.antennas, layout.streams)
    if method in ("fixed", "float"):
        settings.advise_white(config, channels)

    arguments = channels.arguments()
    with output.progress("Solving"):
        result = gpirs.solve(
            **arguments, snr_db=snr_db, groups=grouping, method=method, config=config
        )
    record, lines = _summary(problems, result, method, snr_db, config.utility)
    if capture:
        written, line = fronthaul.write(capture, result.precoders)
        record, lines = record | written, [*lines, line]
    elif out:
        per_user = (*problems.shape, layout.users)
        asked = {
            name: np.broadcast_to(
                arguments[name], problems.shape if name == "max_rate" else per_user
            )
            for name in scheduling.given()
        }
        save_result(
            out,
            result,
            snr_db=snr_db,
            method=method,
            groups=format_groups(grouping),
            config=json.dumps(_heeded(config, problems, method)),
            source=channels.description,
            **asked,
        )
        lines.append(f"Wrote {out}: precoders {result.precoders.shape} as (..., antennas, streams)")
    output.report(as_json, record | {"out": out}, *lines)


def _heeded(config: Config, problems: Problems, method: str) -> dict[str, Any]:
    """What a result file records of the configuration."""
    if method in ("fixed", "float"):
        return config.resolved(problems.layout).to_dict()
    plain, values = vars(type(config)()), vars(config)
    return {key: values[key] for key in ("power", "common", "utility") if values[key] != plain[key]}


def _summary(
    problems: Problems, result: Result, method: str, snr_db: float, utility: str
) -> tuple[dict[str, Any], list[str]]:
    """The record for --json, and the lines for a reader."""
    import numpy as np

    from gpirs.rates import credited

    layout, rates, saturated = problems.layout, result.sum_rate, int(result.saturated.sum())
    if saturated:
        output.warn(f"a signal saturated in {saturated} of {rates.size} problems")
    score = credited(problems, result.rates.reshape(rates.size, -1)).sum(axis=1).mean()
    each, present = result.user_rates.reshape(rates.size, -1), problems.present
    least = np.where(present.any(axis=1), each.min(axis=1, initial=np.inf, where=present), 0).mean()
    met = int(result.met.sum())
    record = {
        "problems": rates.size,
        "users": layout.users,
        "antennas": layout.antennas,
        "user_antennas": layout.user_antennas,
        "rank": layout.rank,
        "streams": layout.streams,
        "method": method,
        "snr_db": snr_db,
        "sum_rate_mean": rates.mean(),
        "sum_rate_min": rates.min(),
        "sum_rate_max": rates.max(),
        "score_mean": score,
        "user_rates_mean": each.mean(axis=0).tolist(),
        "least_rate_mean": least,
        "met": met,
        "saturated": saturated,
    }
    lines = [
        f"Sum-rate bound of {method} at {snr_db:g} dB: mean {rates.mean():.4f} bit/s/Hz, "
        f"from {rates.min():.4f} to {rates.max():.4f}"
    ]
    if problems.asked.keys() & {"weights", "user_max_rate"} and utility != "fair":
        lines.append(f"With the weights and caps given: mean {score:.4f}")
    if utility != "sum":
        lines.append(f"The least user's rate: mean {least:.4f}")
    if "min_rate" in problems.asked:
        lines.append(f"Every user has its --min-rate in {met} of {rates.size} problems")
    return record, lines
