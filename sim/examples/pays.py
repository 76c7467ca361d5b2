"""When rate splitting pays: its gain over no common stream and over RZF, as in docs/gains.md."""

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import gpirs
from gpirs import rates
from gpirs.api import solve_problems
from gpirs.base import atomic
from gpirs.files import load_channels
from gpirs.problem.config import Objective, Utility
from gpirs.problem.problems import Complex, Problems, Real
from gpirs.rates import users
from gpirs_sim import plots, statistics
from gpirs_sim.records import Table
from link import cells
from link.report import percent_over
from link.run import MAX_DROPS, within

SIZES = (64, 8), (16, 8), (8, 8), (4, 8)
ERRORS = 0, 0.01, 0.1  # the share of each user's power that its estimate misses
TRAINING = float("inf"), 40, 4  # the paper's τp, for its 6×4 channels
QAM256 = 7.4  # bit/s/Hz, 5G's fastest scheme
SAMPLES = 200  # of the error, for each achieved rate
CLAIM_DB = 20  # the SNR that the plot's title quotes: the default of `gpirs.solve`
SCORES = {"sum": "sum rate", "fair": "least user's rate"}
RIVALS = {"no common": 'our precoder with common="none"', "rzf-equal": "rzf-equal"}


class Case(NamedTuple):
    estimates: str
    channel: Complex
    errors: dict[str, Any]  # error_var or error_cov


class Column(NamedTuple):
    """The objective "bound" is scored by the bound, and "expected" by the achieved rate."""

    snr_db: float
    objective: Objective = "bound"
    cap: float | None = None

    def __str__(self) -> str:
        notes = ", achieved" * (self.objective == "expected") + ", capped" * bool(self.cap)
        return f"{self.snr_db:g} dB{notes}"


COLUMNS = (
    *(Column(snr_db) for snr_db in (0, 10, 20, 30, 40)),
    Column(30, "expected"),
    Column(40, cap=QAM256),
)


def scores(
    case: Case, column: Column, method: str = "float", seed: int = 0, utility: Utility = "sum"
) -> dict[str, Real]:
    """Each drop's score, for "ours" and for the RIVALS. Both of ours maximise that very score."""
    problems = Problems.of(case.channel, column.snr_db, max_rate=column.cap, **case.errors)
    white = "error_var" in case.errors
    config = gpirs.Config(
        objective=column.objective, errors="white" if white else "full", utility=utility
    )
    results = {
        "ours": solve_problems(problems, method, config),
        "no common": solve_problems(problems, method, replace(config, common="none")),
        "rzf-equal": solve_problems(problems, "rzf-equal"),
    }
    if column.objective == "bound":
        each = {name: result.rates for name, result in results.items()}
    else:
        each = {
            name: rates.achieved(problems, result.precoders, SAMPLES, (seed, 1))
            for name, result in results.items()
        }
    return {name: users.utility(problems, rate, utility) for name, rate in each.items()}


def cases(source: str, drops: int, seed: int) -> Iterator[Case]:
    if source == "paper":
        for training in TRAINING:
            channel, error_cov = gpirs.channels.one_ring(drops, training=training, seed=seed)
            yield Case(f"τp = {training:g}".replace("inf", "∞"), channel, {"error_cov": error_cov})
        return
    for truth in _true_channels(source, drops, seed):
        for error in ERRORS:
            channel, error_var = cells.estimate(truth, error, (seed, 2))
            yield Case(
                f"{error:.0%} error" if error else "exact", channel, {"error_var": error_var}
            )


def tables(cases: Iterable[Case], seed: int = 0, utility: Utility = "sum") -> list[Table]:
    rows: dict[str, list[list[str]]] = {rival: [] for rival in RIVALS}
    for case in cases:
        size = "×".join(map(str, case.channel.shape[:0:-1]))
        scored = [scores(case, column, seed=seed, utility=utility) for column in COLUMNS]
        for rival in RIVALS:
            gains = (f"{percent_over(each['ours'], each[rival]):z.1f}" for each in scored)
            rows[rival].append([size, case.estimates, *gains])
    columns = ["size", "estimates", *map(str, COLUMNS)]
    return [
        Table(columns, rows[rival], f"Percent over {name}: {SCORES[utility]}")
        for rival, name in RIVALS.items()
    ]


def plot(path: Path, drops: int, seed: int) -> None:
    """The README's: the fair core on the paper's own case, by the paper's own bound.

    The sum rate gains less, and most of its gain is gone on the achieved rate. This gain is not.
    """
    channel, error_cov = gpirs.channels.one_ring(drops, seed=seed)
    case, snr_db = Case("", channel, {"error_cov": error_cov}), range(0, 41, 5)
    scored = [scores(case, Column(snr), "fixed", utility="fair") for snr in snr_db]
    claimed = scored[snr_db.index(CLAIM_DB)]
    gain = percent_over(claimed["ours"], claimed["no common"]).value
    labels = {
        "ours": f"gpirs fair core, {gpirs.Config().width} bits",
        "no common": "the same, no common stream",
        "rzf-equal": "RZF, equal power",
    }
    with plots.figure(panel=(7.2, 3.8)) as (figure, (axes,)):
        for series, (name, label) in enumerate(labels.items()):
            means = [statistics.mean(each[name]) for each in scored]
            plots.curve(axes, snr_db, means, series=series, linewidth=2.2)
            axes.annotate(
                label,
                (snr_db[-1], means[-1].value),
                (8, 0),
                textcoords="offset points",
                color=plots.COLORS[series],
                fontsize=11,
                va="center",
            )
        top, bottom = ((CLAIM_DB, claimed[name].mean()) for name in ("ours", "no common"))
        axes.annotate("", top, bottom, arrowprops={"arrowstyle": "-|>", "color": "black"})
        axes.annotate(f"+{gain:.0f}%", top, (-22, 9), textcoords="offset points", fontsize=11)
        axes.set(xlabel="SNR (dB)", ylabel="Weakest user (bit/s/Hz), lower bound", ylim=(0, None))
        figure.set_layout_engine("constrained", w_pad=0.15)  # room for a browser's wider font
        axes.set_title(
            "6 antennas, 4 users, noisy estimates: the channels of the GPI-RS paper",
            color="#555555",
        )
        claim = f"Rate splitting gives the weakest user {gain:.0f}% more at {CLAIM_DB} dB"
        figure.suptitle(claim, fontsize=13, fontweight="bold")
    plots.save(figure, path)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "channels",
        nargs="?",
        help="uma (needs Sionna), rayleigh, paper, or a file of true channels that `gpirs solve` "
        "reads with no flags",
    )
    what.add_argument("--plot", type=Path, metavar="FILE.svg", help="draw the README's plot")
    parser.add_argument("--utility", choices=SCORES, default="sum", help="the tables' score")
    parser.add_argument("--drops", type=within(int, 2, MAX_DROPS), default=500, help="default: 500")
    parser.add_argument("--seed", type=within(int, 0, 2**32 - 1), default=0)
    given = parser.parse_args(argv)
    try:
        if given.plot:
            atomic.check_writable(given.plot)
            plot(given.plot, given.drops, given.seed)
        else:
            drawn = cases(given.channels, given.drops, given.seed)
            for table in tables(drawn, given.seed, given.utility):
                print(table.markdown())
    except ModuleNotFoundError as error:
        parser.error(f'{error}; in the clone of gpirs, run pip install ".[link]"')
    except (OSError, ValueError) as error:
        parser.error(str(error))
    return 0


def _true_channels(source: str, drops: int, seed: int) -> Iterator[Complex]:
    if source == "uma":
        yield from (cells.uma(drops, *size, seed) for size in SIZES)
    elif source == "rayleigh":
        yield from (gpirs.channels.rayleigh(drops, *size, seed=seed).channel for size in SIZES)
    elif not Path(source).is_file():
        raise ValueError(f"there is no file {source}; name one, or uma, rayleigh or paper")
    else:
        loaded = load_channels(source, normalize=True)
        print(loaded.description, file=sys.stderr)
        if loaded.arguments().keys() != {"channel"}:
            print("  Its errors are not used: the channel is taken as true.", file=sys.stderr)
        channel = loaded.channel.reshape(-1, *loaded.channel.shape[-2:])
        yield channel[:: -(-len(channel) // drops)]  # neighbours in a file tend to be alike


if __name__ == "__main__":
    sys.exit(main())
