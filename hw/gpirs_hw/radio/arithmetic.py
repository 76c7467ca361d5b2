"""The scaler's two pipelines, step for step as in `gpirs.radio.scaler`."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, signed, unsigned

from gpirs.radio import scaler
from gpirs.radio.scaler import GAIN_FRACTION, LOG_FRACTION, TABLE_BITS
from gpirs_hw.base.pipeline import delay, register, rom, saturate

PLACE_BITS = 6  # of a leading one's place
LOG_CYCLES = PLACE_BITS + 2
GAIN_CYCLES = 2  # before the samples are needed
ATTENUATE_CYCLES = GAIN_CYCLES + 5


def log2(m: Module, x: Any) -> tuple[Any, Any]:
    """The logarithm of unsigned `x`, and whether it was 0, after `LOG_CYCLES`.

    Each stage moves the leading one up by half as far as the one before, and drops the bits that
    can no longer reach the table's index.
    """
    width, zeros = len(x), Cat()
    for stage in reversed(range(PLACE_BITS)):
        distance = 1 << stage
        x = Cat(Const(0, max(distance + 1 - len(x), 0)), x) if len(x) <= distance else x
        empty = ~x[-distance:].any()
        moved = Mux(empty, (x << distance)[: len(x)], x)
        x = register(m, moved[-min(TABLE_BITS + distance, len(x)) :], f"normalised{stage}")
        zeros = register(m, Cat(empty, zeros), f"zeros{stage}")
    table = rom(m, "log_table", scaler.log_table(), x[:-1])
    place = register(m, Mux(x[-1], width - 1 - zeros, 0), "place", unsigned(PLACE_BITS))
    log = register(m, Cat((table | Const(0, LOG_FRACTION)), place), "log")
    return log, delay(m, ~x[-1], 2, "zero")


def attenuate(
    m: Module, log: Any, samples: Any, fraction: int, width: int, clip: bool, marked: Any = None
) -> Any:
    """I and Q times 2**-log, as codes of `width` bits, `ATTENUATE_CYCLES` after `log`.

    `samples` come `GAIN_CYCLES` after `log`. Without `clip` the results must be known to fit.
    Where `marked` comes with them, I is positive, and its code is at least 1.
    """
    gain = register(m, rom(m, "gain_table", scaler.gain_table(), log[:TABLE_BITS]), "gain")
    coarse_shift = delay(m, log[TABLE_BITS:], GAIN_CYCLES + 1, "shift")
    fine_shift = register(m, coarse_shift[:3], "fine_shift")
    codes = []
    for name, sample in ("real", samples[:16]), ("imag", samples[16:]):
        product = register(m, sample.as_signed() * gain, f"{name}_product", signed(32))
        doubled = (product << fraction + 1).shift_right(GAIN_FRACTION)[: fraction + 17].as_signed()
        coarse = register(m, doubled >> (coarse_shift[3:] << 3), f"{name}_coarse")
        fine = register(m, coarse >> fine_shift, f"{name}_fine")
        nearest = register(m, (fine + 1).shift_right(1), f"{name}_nearest")
        held = saturate(nearest, (1 << width - 1) - 1, width)[0] if clip else nearest
        if marked is not None and name == "real":
            vanished = delay(m, marked, 4, "marked") & ~nearest.any()
            held = Cat(held[0] | vanished, held[1:])
        codes.append(register(m, held, f"{name}_code", signed(width)))
    return codes
