"""Send 5G code blocks through our precoders, and count the bits that arrive."""

import argparse
import itertools
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from gpirs.base.limits import MAX_ANTENNAS, MAX_USERS
from gpirs.problem.config import MAX_WIDTH, MIN_WIDTH
from gpirs.problem.layout import MAX_USER_ANTENNAS, Layout
from gpirs.problem.problems import Complex
from link import air, cells, mcs, precoders, report
from link.air import Modem, Outcome
from link.precoders import Phones

T = TypeVar("T", int, float)

BLOCKS_AT_ONCE = 2000  # bounds the memory
MAX_DROPS = 100_000


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(argv)
    try:
        rank = given.rank or given.user_antennas
        Layout(
            given.antennas, given.users, (), given.user_antennas, rank
        )  # refuses what is too large
        counts = given.cancelling or [given.users]
        if max(counts) > given.users:
            raise ValueError(f"--cancelling {max(counts)} is more than the {given.users} users")
        from link import modem

        channel = cells.uma(
            given.drops, given.antennas, given.users, given.seed, given.user_antennas
        )
        settings = sorted(set(given.width), reverse=True), given.backoff_db, given.rtl, given.seed
        size = f"{given.antennas}×{given.users}"
        if given.user_antennas > 1:
            size += f", {given.user_antennas} antennas a phone, rank {rank}"
        for count, error, snr_db in itertools.product(counts, given.error, given.snr_db):
            outcomes = simulate(modem, channel, snr_db, error, *settings, Phones(count, rank))
            title = f"{size}, {count} cancelling, {snr_db:g} dB, {100 * error:g}% error"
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
    phones: Phones = Phones(),  # noqa: B008  (a tuple)
) -> dict[str, Outcome]:
    """Every method, on the same channels, estimates, bits and noise."""
    known, noise = cells.estimate(channel, error, (seed, 2)), 10 ** (-snr_db / 10)
    (drops, users), cancels = channel.shape[:2], phones.cancels(channel.shape[1])
    matrices, size = channel.reshape(drops, users, -1, channel.shape[-1]), BLOCKS_AT_ONCE // users
    outcomes = {}
    for name, plan in precoders.plans(known, snr_db, mcs.cap(backoff_db), widths, rtl, phones):
        gains, schemes = matrices @ plan.precoders[:, None], mcs.choose(plan.rates, backoff_db)
        parts = [
            air.transmit(
                modem, gains[i : i + size], schemes[i : i + size], noise, (seed, 1, i), cancels
            )
            for i in range(0, drops, size)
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
        ("--users", within(int, 1, MAX_USERS), "4", "phones served at once"),
        ("--user-antennas", within(int, 1, MAX_USER_ANTENNAS), "1", "one, or an even number"),
        ("--rank", within(int, 1, MAX_USER_ANTENNAS), None, "layers a phone; None: its antennas"),
        ("--cancelling", several(within(int, 0, MAX_USERS)), None, "phones that can; None: all"),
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
