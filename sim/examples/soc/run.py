"""Send a slot through a RISC-V SoC in Verilator, and compare its answers with the model's."""

import argparse
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import gpirs
import gpirs_hw
from gpirs import radio, rates
from gpirs.problem.problems import Problems
from gpirs.radio.floats import pack_problems
from gpirs.radio.records import RATE_FRACTION
from gpirs_hw.base import tools

ANTENNAS, USERS, SUBBANDS = 4, 3, 137
CONFIG = gpirs.Config(errors="white", iterations=3)
CAP = 7.40625  # bit/s/Hz, that of 256-QAM
RATE_STEPS = 4  # by which a user's rate may differ from float64's, since shares are rounded down


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, help="a new folder in which to keep all that is built")
    parser.add_argument("--seed", type=int, default=0, help="of the slot's channels and schedule")
    arguments = parser.parse_args()
    try:
        if arguments.out is None:
            with tempfile.TemporaryDirectory(prefix="gpirs-soc-") as folder:
                return run(Path(folder), arguments.seed)
        if arguments.out.exists():
            parser.error(f"{arguments.out} exists; name a new folder")
        return run(arguments.out.resolve(), arguments.seed)
    except ModuleNotFoundError as error:
        parser.error(f'{error}; in the clone of gpirs, run pip install ".[soc]"')
    except (OSError, ValueError) as error:
        parser.error(str(error))


def run(folder: Path, seed: int) -> int:
    import build
    from system import BUS_WIDTH

    verilator = build.check_tools()
    unit = gpirs_hw.Radio(ANTENNAS, USERS, config=CONFIG, bus_width=BUS_WIDTH)
    problems = draw(seed)
    slot = pack_problems(unit.records, problems)
    print("Building the core, the firmware and the SoC", flush=True)
    gpirs_hw.generate(unit, folder / "ip", "precoder")
    (folder / "slot.h").write_text(as_c(slot))
    printed = tools.run([build.build(folder, verilator)], folder, build.SECONDS)
    (folder / "uart.txt").write_text(printed)
    passed = check(unit.records, problems, slot, printed)
    print("PASS" if passed else "FAIL")
    return int(not passed)


def draw(seed: int) -> Problems:
    """Users up to 40 dB apart, with weights, a cap, and one in five absent."""
    rng, each = np.random.default_rng(seed), (SUBBANDS, USERS)
    gain = 10 ** rng.uniform(-4, 0, each)
    channel = gpirs.channels.one_ring(SUBBANDS, ANTENNAS, USERS, seed=seed).channel
    weights = rng.uniform(1, 8, each) * (rng.random(each) > 0.2)
    channel = channel * np.sqrt(gain)[..., None]
    return Problems.of(channel, 40, error_var=0.01 * gain, weights=weights, max_rate=CAP)


def as_c(slot: NDArray) -> str:
    """The problems as the header's structures, which the firmware must pack for itself."""
    lines = []
    for problem in slot:
        users = problem["users"]
        fields = {name: problem[name] for name in ("tag", "noise", "iterations")}
        fields |= {name: users[name] for name in ("channel", "exponent", "variance")}
        fields |= {name: users[name] for name in ("weight", "cap")}
        fields["active"] = (1 << np.flatnonzero(users["active"])).sum()
        text = ", ".join(f".{name} = {value.tolist()}" for name, value in fields.items())
        lines.append(f"    [{text}],\n".translate(str.maketrans("[]", "{}")))
    return f"static const precoder_problem slot[] = {{\n{''.join(lines)}}};\n"


def check(records: radio.Records, problems: Problems, slot: NDArray, printed: str) -> bool:
    """Whether the firmware printed the model's answers to a short transfer and to the slot."""
    transfers = re.findall(r"^(short|whole) (\d+) (\d+) (\d+)\n((?:answer .*\n)*)", printed, re.M)
    if len(transfers) < 2:
        print(printed)
        return False
    passed, whole, tags = True, radio.exchange(records, slot), []
    for name, first, length, cycles, lines in transfers:
        rows = [[int(number) for number in line.split()[1:]] for line in lines.splitlines()]
        part = slice(int(first), int(first) + int(length) // records.problem.itemsize)
        if name == "short":
            answers = radio.exchange(records, slot.tobytes()[: int(length)])
        else:
            answers, tags = whole[part], tags + [row[0] for row in rows]
        fields = "tag", "status", "iterations", "precoders", "rates"
        wanted = np.hstack([answers[field].reshape(len(answers), -1) for field in fields]).tolist()
        got = [row[:-USERS] for row in rows]
        equal = sum(ours == theirs for ours, theirs in zip(wanted, got, strict=False))
        flags = radio.Status(got[-1][1]).name if got else None
        print(
            f"A {name} transfer, {int(length):,} bytes in {int(cycles):,} cycles: "
            f"{len(got)} answers, {equal} equal to the model's {len(wanted)}; "
            f"the final one is flagged {flags or 'nothing'}"
        )
        passed &= got == wanted
        if passed and name == "whole":
            shares = rates.divide(problems[part], radio.unpack(answers)[1]) * 2**RATE_FRACTION
            passed &= bool((abs(shares - [row[-USERS:] for row in rows]) <= RATE_STEPS).all())
    return passed and tags == slot["tag"].tolist()


if __name__ == "__main__":
    sys.exit(main())
