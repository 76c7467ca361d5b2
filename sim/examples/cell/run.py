"""Serve moving users by our precoder, and by tuned pairing with RZF, and count what arrives."""

import argparse
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cell import report, schedulers, slots, soundings, tracks
from cell.report import BASELINE, TWO_ANTENNAS, Case
from cell.schedulers import Scheduler
from cell.tracks import Tracks
from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS
from gpirs.problem.layout import Layout
from gpirs_sim import records
from gpirs_sim.cli.output import progress
from link.run import several, within

MOST_BYTES = 4 << 30
REPORTED, TUNING = 0, 1  # the two sets of drops
# By a phone's antennas: each method's name, and who decodes its common stream.
CORES: dict[int, dict[str, Any]] = {
    1: {"gpirs": "none", "gpirs_half": "some", "gpirs_all": "all"},
    2: {"gpirs": "none", "gpirs_all": "all"},
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(argv)
    given.user_antennas = sorted(set(given.user_antennas))
    try:
        _check(given)
        drawn, cases = _draw(given), []
        grid = list(itertools.product(given.kmh, given.snr_db))
        steps = len(grid) * sum(3 + len(CORES[count]) for count in given.user_antennas)
        with progress("Tuning and serving", steps) as advance:
            for kmh, snr_db in grid:
                cases.append(compare(given, drawn, kmh, snr_db, advance))
        for case in cases:
            if given.json:
                asked = {name: value for name, value in vars(given).items() if name != "json"}
                print(records.json_text(asked | report.record(case), indent=None), end="")
            else:
                print(report.table(case).markdown())
        if given.plot:
            report.plot(cases, len(given.snr_db), given.plot)
    except ModuleNotFoundError as error:
        parser.error(f'{error}; in the clone of gpirs, run pip install ".[link]"')
    except (OSError, ValueError) as error:
        parser.error(str(error))
    return 0


def compare(
    given: argparse.Namespace,
    drawn: Sequence[Tracks],
    kmh: float,
    snr_db: float,
    advance: Callable[[], None],
) -> Case:
    """Tune both sides on one set of drops. Run them on the other, with the same soundings."""

    def sound(role: int) -> list[soundings.Slot]:
        channels = drawn[role].at(kmh, _periods(given), count)
        heard_db = snr_db + given.sounding_db
        return soundings.sound(channels, heard_db, given.order, (given.seed, role, 0, 1))

    def serve(scheduler: Scheduler) -> slots.Outcome:
        return slots.simulate(scheduler, sounded, snr_db, (given.seed, 0, 0, 2))

    def score(scheduler: Scheduler) -> float:
        return float(serve(scheduler).geometric_mean().mean())

    chosen, outcomes = {}, {}
    for count in given.user_antennas:
        sounded = sound(TUNING)
        methods: dict[str, Scheduler] = {
            BASELINE: schedulers.tuned_pairing(score, min(given.antennas, given.users * count))
        }
        advance()
        core = schedulers.tuned_core(score)
        methods |= {name: core._replace(common=common) for name, common in CORES[count].items()}
        advance()
        sounded = sound(REPORTED)
        for name, scheduler in methods.items():
            key = name + TWO_ANTENNAS * (count == 2)
            chosen[key], outcomes[key] = scheduler, serve(scheduler)
            advance()
    return Case(kmh, snr_db, chosen, outcomes)


def _periods(given: argparse.Namespace) -> int:
    return soundings.HISTORY + slots.WARM_UP + given.slots


def _check(given: argparse.Namespace) -> None:
    """Refuse now what would fail after minutes of work."""
    most = max(given.user_antennas)
    Layout(given.antennas, given.users, (), most, most)
    tones = tracks.SUB_BANDS * tracks.TONES
    shape = _periods(given), max(given.drops, given.tuning_drops), tones, given.users, 2
    if 16 * np.prod(shape) * given.antennas > MOST_BYTES:
        raise ValueError(
            f"the channels would take over {MOST_BYTES >> 30} GiB; ask for fewer --drops or --slots"
        )
    if given.plot and given.plot.suffix.lower() not in (".svg", ".pdf", ".png"):
        raise ValueError(f"--plot {given.plot} must end in .svg, .pdf or .png")
    if given.plot and not given.plot.parent.is_dir():
        raise ValueError(f"--plot {given.plot}: there is no folder {given.plot.parent}")


def _draw(given: argparse.Namespace) -> list[Tracks]:
    size, drawn = (given.antennas, given.users, max(given.kmh), _periods(given)), []
    with progress("Drawing the drops", given.drops + given.tuning_drops) as advance:
        for role, count in (REPORTED, given.drops), (TUNING, given.tuning_drops):
            drops = []
            for drop in range(count):
                drops.append(tracks.draw(*size, (given.seed, role, drop)))
                advance()
            drawn.append(Tracks(np.stack(drops, axis=1)))
    return drawn


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "cell", description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    for flag, kind, default, text in (
        ("--antennas", within(int, 2, MAX_ANTENNAS), "32", "an even number"),
        ("--users", within(int, 1, MAX_USERS), "12", "each always has data waiting"),
        ("--user-antennas", several(within(int, 1, 2)), "1,2", "of a phone"),
        ("--kmh", several(within(float, 0, 120)), "3", "every user's speed"),
        ("--snr-db", several(within(float, -10, 40)), "25", "total power over noise"),
        ("--sounding-db", within(float, -40, 40), "0", "the soundings' SNR, over that"),
        ("--order", within(int, 0, soundings.HISTORY - 2), "4", "of the predictor; 0: none"),
        ("--slots", within(int, 1, 1000), "80", "counted in each drop, 5 ms apart"),
        ("--drops", within(int, 2, 1000), "16", "independent draws of the users"),
        ("--tuning-drops", within(int, 1, 1000), "4", "further draws, which choose the settings"),
        ("--seed", within(int, 0, 2**32 - 1), "1", "of channels, noise and block errors"),
        ("--plot", Path, None, "a file for the distribution of the users' rates"),
    ):
        parser.add_argument(flag, type=kind, default=default, help=text)
    parser.add_argument("--json", action="store_true", help="print a line of JSON for each case")
    return parser
