"""A program as tables of integers: what the numba kernel runs, and the C model too."""

from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.program import (
    MOST_HEADROOM,
    Complement,
    Exponent,
    Instruction,
    Port,
    Product,
    Program,
    Scalar,
)
from gpirs.arrays.storage import allocate, needs
from gpirs.arrays.views import Buffer, Kind, View
from gpirs.fixed.arithmetic import ROUNDINGS
from gpirs.fixed.tables import softminus, tables

Integers = NDArray[np.int64]


class Form(IntEnum):
    """What an instruction stores."""

    NARROW = 0  # a product's value
    LOG = 1  # a product's logarithm
    SCALAR = 2  # a logarithm from logarithms
    EXP = 3  # 2 to its power, as a value
    LINEAR = 4  # the number itself, as a value
    COMPLEMENT = 5
    EXPONENT = 6
    LIFT = 7  # a scalar's whole part, as the headroom


class Column(IntEnum):
    """Of an instruction's row. An operand is an address and its strides over i, j and k."""

    FORM = 0
    ROWS = 1
    COLUMNS = 2
    DEPTH = 3
    TARGET = 4
    X = 7  # a product's a, or a complement's source
    Y = 11  # a product's b
    Z = 15
    OP = 18  # a scalar's `Op`; of a product, 1 conjugates a and 2 conjugates b
    SUBTRACT = 19
    LIFT = 20  # a sum is shifted left by this, and then right by SHIFT, which is at least 1
    SHIFT = 21  # also a scalar's shift, or the fraction bits of a sum whose logarithm is taken
    POINT = 22  # the fraction bits of an EXP's or a LINEAR's target; a complement's σ
    LIMIT = 23
    UPPER = 24
    DIAGONAL = 25
    WHOLE = 26
    FLOATING = 27
    GUARD = 28  # the flag's address, or −1
    SIGNAL = 29  # the target's place among the program's signals, or −1
    QUICK = 30  # the kernel may take its short cut, which gives the same bits


class Word(IntEnum):
    """How an input word is stored."""

    VALUE = 0
    LOG = 1
    REQUEST = 2
    DIAGONAL = 3  # of a Hermitian matrix


class Code(NamedTuple):
    """inputs:    for each word: its address, its conjugate's or −1, its limit, and its `Word`
    outputs:   for each word: its address. `logs_out` are logarithms, and have 0 in `complex_out`.
    constants: addresses and codes
    """

    instructions: Integers
    loop: int
    finish: int
    inputs: Integers
    outputs: Integers
    logs_out: int
    constants: Integers
    memory: int
    rounding: int
    log_fraction: int
    log: NDArray[np.int32]
    exp: NDArray[np.int32]
    softplus: NDArray[np.int32]
    softminus: NDArray[np.int32]
    complex_out: Integers = np.zeros(0, np.int64)


@lru_cache(maxsize=4)
def lower(program: Program) -> Code:
    addresses, memory = allocate(needs(program))
    constants = [
        (addresses[buffer] + place, code if buffer.kind is Kind.LOG else code & 0xFFFFFFFF)
        for buffer in addresses
        if buffer.constant is not None
        for place, code in enumerate(buffer.codes())
    ]
    fraction = program.logarithm.fraction
    return Code(
        np.array([_row(each, addresses, program) for each in program.instructions]),
        len(program.setup),
        len(program.setup) + len(program.loop),
        np.concatenate([_input(port, addresses[port.buffer]) for port in program.input_ports]),
        np.concatenate([_input(p, addresses[p.buffer])[:, 0] for p in program.output_ports]),
        sum(p.buffer.size for p in program.output_ports if p.field.logarithmic),
        np.array(constants, np.int64).reshape(-1, 2),
        memory,
        ROUNDINGS[program.rounding],
        fraction,
        *tables(fraction),
        softminus(fraction),
        np.array([not f.logarithmic for f in program.outputs for _ in f.slots], np.int64),
    )


def _row(instruction: Instruction, addresses: dict[Buffer, int], program: Program) -> Integers:
    row, target = np.zeros(max(Column) + 1, np.int64), instruction.target

    def put(column: Column, view: View, rank: int) -> None:
        offset, strides = view.strided()
        row[column : column + 1 + rank] = addresses[view.buffer] + offset, *(0, 0, *strides)[-rank:]

    format, signal = target.buffer.format, target.buffer.signal
    is_value = target.buffer.kind is Kind.VALUE
    put(Column.TARGET, target, 2)
    row[[Column.ROWS, Column.COLUMNS]] = (1, 1, *target.shape)[-2:]
    row[[Column.LIMIT, Column.POINT]] = format.limit, format.fraction
    row[Column.SIGNAL] = list(program.signals).index(signal) if signal else -1
    guard = getattr(instruction, "guard", None)
    row[Column.GUARD] = addresses[guard.buffer] if guard else -1
    match instruction:
        case Product(_, a, b, _, upper, whole, floating):
            a, b = (b, a) if a.conjugate else (a, b)  # so that the short cut need not negate
            put(Column.X, a, 3)
            put(Column.Y, b, 3)
            row[Column.ROWS : Column.DEPTH + 1] = a.shape
            row[Column.FORM] = Form.NARROW if is_value else Form.LOG
            row[Column.OP] = a.conjugate + 2 * b.conjugate
            drop = instruction.point - format.fraction * is_value
            row[Column.LIFT] = max(1 - drop, 0) * is_value
            row[Column.SHIFT] = drop + row[Column.LIFT]
            row[Column.UPPER : Column.FLOATING + 1] = (
                upper,
                instruction.on_diagonal,
                whole,
                floating,
            )
            row[Column.QUICK] = is_value and _is_quick(instruction, drop, program.rounding)
        case Scalar(_, x, y, z, op, subtract, shift, linear):
            for column, view in (Column.X, x), (Column.Y, y), (Column.Z, z):
                put(column, view, 2)
            raised = is_value or instruction.antilog
            row[Column.FORM] = Form.LINEAR if linear else Form.EXP if raised else Form.SCALAR
            if target.buffer.kind is Kind.LIFT:
                row[Column.FORM] = Form.LIFT
            row[[Column.OP, Column.SUBTRACT, Column.SHIFT]] = op, subtract, shift
            row[Column.QUICK] = row[Column.FORM] == Form.SCALAR and not (shift or guard)
        case Complement(_, source):
            put(Column.X, source, 2)
            row[[Column.FORM, Column.POINT]] = Form.COMPLEMENT, instruction.code
        case Exponent():
            row[Column.FORM] = Form.EXPONENT
    return row


def _is_quick(product: Product, drop: int, rounding: str) -> bool:
    """Whether the sum can be moved to where its code is the high half of an int64."""
    up = 32 - drop + MOST_HEADROOM * product.floating
    fits = drop <= 32 and (product.largest << up) + (1 << 31) < 1 << 63
    plain = not (product.guard or product.whole or (product.a.conjugate and product.b.conjugate))
    return fits and plain and rounding != "even"


def _input(port: Port, address: int) -> Integers:
    buffer, words = port.buffer, len(port.field.slots)
    places, mirrors = np.arange(words) * (3 if port.requests else 1), np.full(words, -1)
    kinds = np.full(words, Word.REQUEST if port.requests else Word(buffer.kind is Kind.LOG))
    if buffer.hermitian:
        row, column = np.triu_indices(buffer.shape[-1])
        elements = np.arange(buffer.size).reshape(buffer.shape)
        places, mirrors = elements[..., row, column].ravel(), elements[..., column, row].ravel()
        kinds[places == mirrors] = Word.DIAGONAL
        mirrors = np.where(places == mirrors, -1, address + mirrors)
    return np.stack([address + places, mirrors, np.full(words, buffer.format.limit), kinds], axis=1)
