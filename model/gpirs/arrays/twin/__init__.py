"""Runs a program in floating point: no rounding, no tables, and no value saturates.

The program becomes a table with a row for each instruction, which `kernel.py` runs.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.program import Complement, Exponent, Instruction, Port, Product, Program, Scalar
from gpirs.arrays.storage import allocate, needs
from gpirs.arrays.twin import kernel
from gpirs.arrays.twin.kernel import LIMIT, STEP, Code, Form
from gpirs.arrays.views import Buffer, Kind, View


def run(program: Program, inputs: dict[str, NDArray]) -> dict[str, NDArray]:
    """From the input fields by name to the output fields, each with a leading axis of problems."""
    code, count = _lower(program), len(next(iter(inputs.values())))
    given = np.empty((count, len(code.inputs)), complex)
    for port, room in _split(given, program.input_ports):
        values = inputs[port.field.name]
        room[...] = np.clip(values, -LIMIT, LIMIT) if port.field.logarithmic else values
    results = np.empty((count, len(code.outputs)), complex)
    kernel.run(code, given, results)
    return {
        port.field.name: np.array(values.real if port.field.logarithmic else values)
        for port, values in _split(results, program.output_ports)
    }


def _split(words: NDArray, ports: tuple[Port, ...]) -> list[tuple[Port, NDArray]]:
    """Each port with its part of `words`, in place and in the shape of its buffer."""
    parts = np.split(words, np.cumsum([port.buffer.size for port in ports])[:-1], axis=1)
    pairs = zip(ports, parts, strict=True)
    return [(port, part.reshape(len(words), *port.buffer.shape)) for port, part in pairs]


@lru_cache(maxsize=4)
def _lower(program: Program) -> Code:
    addresses, memory = allocate(needs(program))

    def places(buffers: list[Buffer]) -> NDArray[np.int64]:
        return np.array([addresses[b] + n for b in buffers for n in range(b.size)], np.int64)

    constants = {b: b.constant.ravel() for b in addresses if b.constant is not None}
    steps = np.zeros(sum(map(len, program.sections)), STEP)
    for step, instruction in zip(steps, program.instructions, strict=True):
        _fill(step, instruction, addresses)
    setup, loop, finish = np.split(range(len(steps)), np.cumsum([*map(len, program.sections[:2])]))
    return Code(
        steps,
        np.concatenate([setup, np.tile(loop, program.iterations), finish]).astype(np.int64),
        places([port.buffer for port in program.input_ports]),
        places([port.buffer for port in program.output_ports]),
        places(list(constants)),
        np.concatenate([np.zeros(0), *constants.values()]),
        memory,
    )


def _fill(step: np.void, instruction: Instruction, addresses: dict[Buffer, int]) -> None:
    def put(name: str, view: View, rank: int = 2) -> None:
        offset, strides = view.strided()
        step[name][: 1 + rank] = addresses[view.buffer] + offset, *(0, 0, *strides)[-rank:]

    target, guard = instruction.target, getattr(instruction, "guard", None)
    kind = target.buffer.kind
    put("target", target)
    step["rows"], step["columns"] = (1, 1, *target.shape)[-2:]
    step["guard"] = addresses[guard.buffer] if guard else -1
    match instruction:
        case Product(_, a, b, power, upper, whole, floating):
            put("x", a, 3)
            put("y", b, 3)
            step["form"] = Form.LOG if kind is Kind.LOG else Form.PRODUCT
            step["rows"], step["columns"], step["depth"] = a.shape
            step["x_sign"], step["y_sign"] = (-1 if view.conjugate else 1 for view in (a, b))
            step["factor"], step["range"] = 2.0**power, target.buffer.format.range
            step["upper"], step["whole"], step["floating"] = upper, whole, floating
            step["diagonal"] = instruction.on_diagonal
        case Scalar(_, x, y, z, op, subtract, shift, linear):
            for name, view in ("x", x), ("y", y), ("z", z):
                put(name, view)
            raised = kind is Kind.VALUE or instruction.antilog
            stored = Form.LIFT if kind is Kind.LIFT else Form.SCALAR
            step["form"] = Form.LINEAR if linear else Form.EXP if raised else stored
            step["op"], step["y_sign"], step["factor"] = op, -1 if subtract else 1, 2.0**-shift
        case Complement(_, source, sigma):
            put("x", source)
            step["form"], step["factor"] = Form.COMPLEMENT, sigma
        case Exponent():
            step["form"] = Form.EXPONENT
