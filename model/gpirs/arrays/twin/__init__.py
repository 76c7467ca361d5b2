"""Runs a program in floating point: no rounding, no tables, and no value saturates."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from gpirs.arrays.formats import LOG_RANGE
from gpirs.arrays.logs import FAINTEST
from gpirs.arrays.program import (
    MOST_HEADROOM,
    Complement,
    Exponent,
    Op,
    Port,
    Product,
    Program,
    Scalar,
)
from gpirs.arrays.views import Buffer, Kind, View

LIMIT = 2.0**LOG_RANGE
_LN2 = np.log(2)


def run(program: Program, inputs: dict[str, NDArray]) -> dict[str, NDArray]:
    """From the input fields by name to the output fields, each with a leading axis of problems."""
    machine = _Machine(len(next(iter(inputs.values()))))
    for port in program.input_ports:
        machine.load(port, inputs[port.field.name])
    with np.errstate(divide="ignore", invalid="ignore"):
        for instruction in program.setup + program.loop * program.iterations + program.finish:
            match instruction:
                case Product():
                    machine.product(instruction)
                case Scalar():
                    machine.scalar(instruction)
                case Complement(target, source, sigma):
                    identity = np.eye(source.shape[0])[..., None]
                    machine[target][...] = sigma * identity - machine[source]
                case Exponent(target):
                    machine[target][...] = machine.doublings
                    machine.doublings = machine.headroom = np.zeros(machine.count)
    ports = program.output_ports
    return {p.field.name: np.moveaxis(machine[View.of(p.buffer)], -1, 0).copy() for p in ports}


class _Machine:
    """Every buffer, with the problems as its last axis."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.doublings = self.headroom = np.zeros(count)
        self.memory: dict[Buffer, NDArray] = {}
        self.views: dict[View, NDArray] = {}

    def __getitem__(self, view: View) -> NDArray:
        """The elements in place, so without the conjugation."""
        if view not in self.views:
            buffer = view.buffer
            if buffer not in self.memory:
                kind = complex if buffer.kind is Kind.VALUE else float
                self.memory[buffer] = np.zeros((buffer.size, self.count), kind)
                if buffer.constant is not None:
                    self.memory[buffer][:] = buffer.constant.reshape(-1, 1)
            offset, strides = view.strided()
            rows = self.memory[buffer][offset:]
            steps = [rows.itemsize * step for step in (*np.multiply(strides, self.count), 1)]
            self.views[view] = as_strided(rows, (*view.shape, self.count), tuple(map(int, steps)))
        return self.views[view]

    def load(self, port: Port, values: NDArray) -> None:
        values = np.clip(values, -LIMIT, LIMIT) if port.field.logarithmic else values
        self[View.of(port.buffer)][...] = np.moveaxis(values, 0, -1)

    def store(self, instruction: Product | Scalar, result: NDArray) -> None:
        stored = True if instruction.guard is None else self[instruction.guard] >= 0
        np.copyto(self[instruction.target], result, where=stored)

    def product(self, instruction: Product) -> None:
        a, b = (self._operand(view) for view in (instruction.a, instruction.b))
        sums = np.einsum("ijkp,ijkp->ijp", a, b) * 2.0**instruction.power
        if instruction.floating:
            sums *= 2**self.headroom
            self.doublings = self.doublings + self.headroom
        if instruction.whole:
            sums = sums.sum(axis=1, keepdims=True)
        if instruction.target.buffer.kind is Kind.LOG:
            sums = np.clip(np.log2(np.maximum(sums.real, 0)), -LIMIT, LIMIT)
        elif instruction.on_diagonal:
            sums = np.maximum(sums.real, 0)
        elif instruction.upper:
            row, column = np.triu_indices(len(sums))
            sums[column, row] = sums[row, column].conj()
            n = np.arange(len(sums))
            sums[n, n] = np.maximum(sums[n, n].real, 0)
            if instruction.floating:
                full = instruction.target.buffer.format.range
                spare = np.ceil(full - np.log2(sums[n, n].real.max(axis=0))) - 1
                self.headroom = np.clip(spare, 0, MOST_HEADROOM)
        self.store(instruction, sums)

    def scalar(self, instruction: Scalar) -> None:
        x, y, z = self[instruction.x], self[instruction.y], self[instruction.z]
        t = (x - y if instruction.subtract else x + y) * 2.0**-instruction.shift
        result = np.clip(_OPS[instruction.op](t, z), -LIMIT, LIMIT)
        if instruction.target.buffer.kind is Kind.VALUE or instruction.antilog:
            result = np.maximum(result, 0) if instruction.linear else _exp2(result)
        if instruction.target.buffer.kind is Kind.LIFT:
            self.headroom = np.clip(np.floor(result), 0, MOST_HEADROOM)
        self.store(instruction, result)

    def _operand(self, view: View) -> NDArray:
        full = self[view]
        if not view.conjugate:
            return full
        distinct = full[tuple(slice(None if step else 1) for step in view.strided()[1])]
        return np.broadcast_to(distinct.conj(), full.shape)


def _exp2(logs: NDArray) -> NDArray:
    """What is masked comes out as zero, and not merely tiny."""
    return np.where(logs < 2 * FAINTEST, 0, np.exp2(logs))


_OPS: dict[Op, Callable[[NDArray, NDArray], NDArray]] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.SUBTRACT_FROM: lambda t, z: z - t,
    Op.MAXIMUM: np.maximum,
    Op.MINIMUM: np.minimum,
    Op.LOG_ADD: np.logaddexp2,
    Op.LOG_SUBTRACT: lambda t, z: t + np.log2(-np.expm1(np.minimum(z - t, 0) * _LN2)),
    Op.AT_LEAST: lambda t, z: np.where(t >= z, 0, -LIMIT),
}
