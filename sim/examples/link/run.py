"""Send 5G code blocks through our precoders, and count the bits that arrive."""

import argparse
import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS
from gpirs.problem.config import MAX_WIDTH, MIN_WIDTH
from gpirs.problem.problems import Complex
from link import air, cells, mcs, precoders, report
from link.air import Modem, Outcome

T = TypeVar("T", int, float)

BLOCKS_AT_ONCE = 2000  # bounds the memory
MAX_DROPS = 100_000


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(argv)
    try:
        from link import modem

        channel = cells.uma(given.drops, given.antennas, given.users, given.seed)
        widths = sorted(set(given.width), reverse=True)
        for error, snr_db in itertools.product(given.error, given.snr_db):
            outcomes = simulate(
                modem, channel, snr_db, error, widths, given.backoff_db, given.rtl, given.seed
            )
            title = f"{given.antennas}×{given.users}, {snr_db:g} dB, {100 * error:g}% error"
            print(report.table(title, outcomes).markdown(), flush=True)
    except ModuleNotFoundError as error:
        parser.error(f'{error}; in the clone of gpirs, run pip install ".[link]"')
    except (OSError, ValueError) as error:
        parser.error(str(error))
    return 0


def simulate(
    modem: Modem,
    channel: Complex,
    snr_db: float,
    error: float,
    widths: Sequence[int],
    backoff_db: float = mcs.BACKOFF_DB,
    rtl: bool = False,
    seed: int = 0,
) -> dict[str, Outcome]:
    """Every method, on the same channels, estimates, bits and noise."""
    known, noise = cells.estimate(channel, error, (seed, 2)), 10 ** (-snr_db / 10)
    size = BLOCKS_AT_ONCE // channel.shape[1]
    outcomes = {}
    for name, plan in precoders.plans(known, snr_db, mcs.cap(backoff_db), widths, rtl):
        gains, schemes = channel @ plan.precoders, mcs.choose(plan.rates, backoff_db)
        parts = [
            air.transmit(modem, gains[i : i + size], schemes[i : i + size], noise, (seed, 1, i))
            for i in range(0, len(channel), size)
        ]
        outcomes[name] = Outcome(*map(np.concatenate, zip(*parts, strict=True)))
    return outcomes


def within(kind: type[T], least: T, most: T) -> Callable[[str], T]:
    """An argument's type: one number in a range."""

    def parse(text: str) -> T:
        try:
            if least <= kind(text) <= most:
                return kind(text)
        except ValueError:
            pass
        what = "whole number" if kind is int else "number"
        raise argparse.ArgumentTypeError(f"{text!r} is not a {what} from {least} to {most}")

    return parse


def several(parse: Callable[[str], T]) -> Callable[[str], list[T]]:
    return lambda text: [parse(part) for part in text.split(",")]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "link", description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    for flag, kind, default, text in (
        ("--antennas", within(int, 2, MAX_ANTENNAS), "8", "an even number"),
        ("--users", within(int, 1, MAX_USERS), "4", "with one antenna each"),
        ("--snr-db", several(within(float, -20, 50)), "10,30", "total power over noise"),
        ("--error", several(within(float, 0, 0.9)), "0.001,0.1", "share of a user's power"),
        ("--width", several(within(int, MIN_WIDTH, MAX_WIDTH)), "18,14,12,10", "of the core"),
        ("--backoff-db", within(float, 0, 20), mcs.BACKOFF_DB, "off each reported SINR"),
        ("--drops", within(int, 2, MAX_DROPS), "500", "independent draws of the users"),
        ("--seed", within(int, 0, 2**32 - 1), "0", "of channels, estimates, bits and noise"),
    ):
        parser.add_argument(flag, type=kind, default=default, help=text)
    parser.add_argument("--rtl", action="store_true", help="simulate the Verilog, not the model")
    return parser
