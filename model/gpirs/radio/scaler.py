"""The integer steps between records and the core's frames. The hardware takes the same ones.

As in `gpirs.fixed.scaling`, each user is brought to ‖h‖² + tr Φ = 31/32. Its power P is summed
exactly, and one logarithm gives its attenuation a ≈ log2(P · 32/31). The row is multiplied by
2^(−a/2), and the errors and the noise by 2^−a. Since all share one a, its error changes no SINR.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.formats import Format
from gpirs.fixed.model import Words
from gpirs.fixed.scaling import NOISE_RANGE, USER_POWER
from gpirs.problem.inputs import CODE_BITS, INPUTS, request_word
from gpirs.radio.records import MAX_SHIFT, PRECODER_FRACTION, RATE_FRACTION, Records

Integers = NDArray[np.int64]

TABLE_BITS = 10  # each table fills one block RAM
LOG_FRACTION = 14  # the most that a core may ask for
GAIN_FRACTION = 16  # a gain of up to 1 is then an operand of an 18×18 multiplier
WEIGHT_FRACTION = INPUTS["weights"].fraction
ABSENT = -(1 << CODE_BITS - 1)  # in place of a weight's logarithm

# An attenuation has one fraction bit less than the table of gains, so that its half is exact.
ATTENUATION_DROP = LOG_FRACTION - (TABLE_BITS - 1)
ATTENUATION_OFFSET = round(-math.log2(USER_POWER) * 2**LOG_FRACTION) + (1 << ATTENUATION_DROP - 1)


@cache
def log_table() -> Integers:
    """log2(1 + x) at the middle of each step of x in [0, 1)."""
    x = (np.arange(1 << TABLE_BITS) + 0.5) / 2**TABLE_BITS
    return np.rint(np.log2(1 + x) * 2**LOG_FRACTION).astype(np.int64)


@cache
def gain_table() -> Integers:
    """2**-x for x in [0, 1)."""
    x = np.arange(1 << TABLE_BITS) / 2**TABLE_BITS
    return np.rint(np.exp2(GAIN_FRACTION - x)).astype(np.int64)


def core_codes(records: Records, problems: NDArray) -> NDArray[np.int32]:
    """The core's input words after the iteration count, (problems, words, 2), for any bits."""
    users, noise_format = problems["users"], records.format("noise")
    served = (users["active"] != 0) & (users["weight"] != 0)
    rows = users["channel"].reshape(*users.shape, records.row, 2).astype(np.int64)
    rows *= served[..., None, None]
    power = (rows * rows).sum((-2, -1))
    if records.white:
        variance = users["variance"].astype(np.int64) * served
        power += records.row * variance
    else:
        shift = np.minimum(users["shift"], MAX_SHIFT).astype(np.int64)
        upper = users["covariance"].astype(np.int64) * served[..., None, None]
        diagonal = np.equal(*np.triu_indices(records.layout.antennas))
        upper[..., diagonal, :] = np.maximum(upper[..., diagonal, :], 0) * [1, 0]
        power += upper[..., diagonal, 0].sum(-1) << shift

    present = power > 0
    attenuation = log2(power) + ATTENUATION_OFFSET >> ATTENUATION_DROP
    unit = -(attenuation << ATTENUATION_DROP)

    bound = noise_bound(noise_format)
    noise = problems["noise"].astype(np.int64)[:, None]
    exponent = users["exponent"].astype(np.int64) << LOG_FRACTION + 1
    noise_log = _nearest(log2(noise) - exponent + unit, noise_format.fraction)
    noise_log = np.where(present, np.where(noise > 0, noise_log.clip(-bound, bound), -bound), bound)
    weight = _nearest(log2(users["weight"].astype(np.int64)), WEIGHT_FRACTION)
    weight = np.where(present, weight, ABSENT) % (1 << CODE_BITS)

    fields = {
        "noise": np.stack([noise_log, request_word(weight, users["cap"].astype(np.int64))], -1),
        "channel": _attenuate(records, "channel", rows, attenuation),
    }
    for row in records.further:
        fields[row.field] = _real(
            row.word(users[row.field].astype(np.int64), noise_format.fraction)
        )
    if records.white:
        variance_log = _nearest(log2(variance) + unit, noise_format.fraction)
        fields["variance"] = _real(np.where(variance > 0, variance_log, -noise_format.limit))
    else:
        squared = np.maximum(2 * attenuation - (shift << TABLE_BITS), 0)
        fields["covariance"] = _attenuate(records, "covariance", upper, squared)
        if records.config.arithmetic.marks_errors:  # a small error must not pass for none
            corner = fields["covariance"][..., 0, 0]
            np.maximum(corner, upper[..., 0, 0] > 0, out=corner)
    flat = [fields[f.name].reshape(len(problems), len(f.slots), 2) for f in records.program.inputs]
    return np.concatenate(flat, axis=1).astype(np.int32)


def answer_fields(records: Records, words: Words) -> dict[str, NDArray]:
    """The core's outputs, by name, as an answer holds them."""
    return {
        field.name: widen_rates(records, words.raw(field.name)[..., 0])
        if field.logarithmic
        else narrow_precoders(records, words.raw(field.name), field.name)
        for field in words.fields
    }


def narrow_precoders(
    records: Records, codes: NDArray[np.int32], name: str = "precoders"
) -> Integers:
    """To 16 bits, toward zero: no magnitude grows, so the core's power limit still holds."""
    magnitude = abs(codes.astype(np.int64)) << PRECODER_FRACTION
    return np.sign(codes) * (magnitude >> records.format(name).fraction)


def widen_rates(records: Records, codes: NDArray[np.int32]) -> NDArray[np.int32]:
    return codes << RATE_FRACTION - records.format("rates").fraction


def log2(x: Integers) -> Integers:
    """The place of the leading one, and a look-up of the bits after it. 0 counts as 1."""
    place = np.searchsorted(2 << np.arange(62), x, side="right")
    mantissa = (x << TABLE_BITS >> place) & (1 << TABLE_BITS) - 1
    return place << LOG_FRACTION | log_table()[mantissa]


def noise_bound(noise: Format) -> int:
    return int(NOISE_RANGE) << noise.fraction


def sample_width(records: Records) -> int:
    """One bit more than the core takes, so that it is the core that clips a sample and says so."""
    return records.program.width + 1


def _real(codes: Integers) -> Integers:
    return np.stack([codes, 0 * codes], -1)


def _nearest(log: Integers, fraction: int) -> Integers:
    drop = LOG_FRACTION - fraction
    return log + (1 << drop >> 1) >> drop


def _attenuate(records: Records, name: str, samples: Integers, log: Integers) -> Integers:
    """samples · 2**-log, to the nearest code of the core's input `name`, ties upward."""
    log = log[..., None, None]
    product = samples * gain_table()[log & (1 << TABLE_BITS) - 1]
    doubled = product << records.format(name).fraction + 1 >> GAIN_FRACTION + (log >> TABLE_BITS)
    limit = (1 << sample_width(records) - 1) - 1
    return (doubled + 1 >> 1).clip(-limit, limit)
