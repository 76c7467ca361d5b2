"""Record what the algorithm asks for, as a `Program`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise

import numpy as np

from gpirs.frozen.revision1.trace.expressions import Sum, Values
from gpirs.frozen.revision1.trace.logarithms import Log, Logs
from gpirs.frozen.revision1.trace.program import (
    CONSTANT,
    CONSTANT_FRACTION,
    FLAG_BITS,
    LOG_RANGE,
    LOGARITHM,
    ONE,
    ZERO,
    Field,
    Format,
    Indices,
    Op,
    Program,
)
from gpirs.frozen.revision1.trace.prune import prune


class Tracer:
    """The operations that cost time or lose bits. Each loses them under a signal's name."""

    def __init__(self, signals: dict[str, Format], log_fraction: int, rounding: str) -> None:
        self.signals = signals
        self.logarithm = Format(1 + LOG_RANGE + log_fraction, LOG_RANGE)
        self.rounding = rounding
        self._index = {name: index for index, name in enumerate(signals)}
        self._signal_of = [CONSTANT, CONSTANT]
        self._constants = {ZERO: 0.0, ONE: 1.0}
        self._ops: list[tuple[int, int, int, int]] = []
        self._terms: list[Indices] = []
        self._term_count = 0
        self._known: dict[tuple[int, int, int, int], int] = {}
        self._loop = (0, 0, 0)
        self._inputs: list[Field] = []
        self._outputs: list[Field] = []

    def narrow(self, signal: str, exact: Sum, *, real: bool = False) -> Values:
        """Round and saturate each sum to the format of `signal`. `real` says that it is real."""
        op, index = Op.DOT_REAL if real else Op.DOT, self._index[signal]
        result = np.zeros(exact.shape, np.int32)
        for where, terms in _products(exact):
            if self._is_copy(terms, index):
                result[where] = terms[0, 0]
            elif len(terms):
                result[where] = self._dot(op, self._slot(index), terms) << FLAG_BITS
        return Values(result)

    def hermitian(self, signal: str, exact: Sum) -> Values:
        """Narrow the upper triangle of Hermitian matrices, and mirror it."""
        n = np.arange(exact.shape[-1])
        above = self.narrow(signal, exact.where(n[:, None] < n))
        diagonal = self.narrow(signal, exact[..., n, n], real=True)
        return diagonal[..., None].where(n[:, None] == n, above.where(n[:, None] < n, above.H))

    def log2(self, exact: Sum) -> Logs:
        """The logarithm of each sum's real part, taken before any rounding."""
        result = np.empty(exact.shape, object)
        for where, terms in _products(exact):
            result[where] = Log(self, self._dot(Op.LOG, self._slot(LOGARITHM), terms))
        return result[()]

    def exp2(self, signal: str, numerator: Logs, denominator: Logs = 0) -> Values:
        """Leave the logarithmic domain: 2**(numerator − denominator), as values of `signal`."""
        index = self._index[signal]

        def one(x: Log | None, y: Log) -> int:
            if x is None:
                return ZERO
            return self._once(Op.EXP, index, self._log_slot(x), self._log_slot(y)) << FLAG_BITS

        return Values(np.frompyfunc(one, 2, 1)(numerator, denominator))

    def scalar(self, op: Op, x: Logs, y: Logs) -> Log:
        """One operation on logarithms. The operators of `Log` come here."""
        second = y if op == Op.SHIFT else self._log_slot(y)
        return Log(self, self._once(op, LOGARITHM, self._log_slot(x), second))

    def constant(self, value: float) -> Values:
        """A real number to add to a sum."""
        if value * 2**CONSTANT_FRACTION % 1:
            raise ValueError(f"constant {value} needs more than {CONSTANT_FRACTION} fraction bits")
        return Values(self._constant(CONSTANT, value) << FLAG_BITS)

    def variable(self, signal: str, first: Sum) -> Values:
        """Values that `assign` may change, to carry them round the loop."""
        slots = [self._slot(self._index[signal]) for _ in np.ndindex(first.shape)]
        variable = Values(np.reshape(slots, first.shape) << FLAG_BITS)
        self.assign(variable, first)
        return variable

    def assign(self, variable: Values, exact: Sum) -> None:
        """Narrow into a variable, one element after another."""
        for where, terms in _products(exact):
            self._dot(Op.DOT, variable.references[where] >> FLAG_BITS, terms)

    def log_variable(self, first: Logs) -> Logs:
        variable = np.frompyfunc(lambda _: Log(self, self._slot(LOGARITHM)), 1, 1)(first)
        self.assign_logs(variable, first)
        return variable

    def assign_logs(self, variable: Logs, value: Logs) -> None:
        for target, source in zip(np.ravel(variable), np.ravel(value), strict=True):
            self._ops.append((Op.ADD, target.slot, self._log_slot(source), self._log_slot(0)))
        self._known.clear()

    @contextmanager
    def repeat(self, iterations: int) -> Iterator[None]:
        """The program's one loop. Inputs come before it and outputs after it."""
        start = len(self._ops)
        self._known.clear()
        yield
        self._known.clear()
        self._loop = start, len(self._ops), iterations

    def input(self, name: str, signal: str, *shape: int, hermitian: bool = False) -> Values:
        """The next words of the input frame. They are copied, which frees the frame's buffer."""
        sent = _sent(shape, hermitian)
        slots = np.zeros(shape, np.int32)
        slots[sent] = [self._slot(self._index[signal]) for _ in range(sent.sum())]
        self._inputs.append(Field(name, shape, hermitian, self.signals[signal], False, slots[sent]))
        words = Values(slots << FLAG_BITS) * 1
        return self.hermitian(signal, words) if hermitian else self.narrow(signal, words)

    def log_input(self, name: str, count: int) -> Logs:
        slots = np.array([self._slot(LOGARITHM) for _ in range(count)], np.int32)
        self._inputs.append(Field(name, (count,), False, self.logarithm, True, slots))
        return self.log_variable(np.array([Log(self, int(slot)) for slot in slots]))

    def output(
        self, name: str, signal: str, exact: Sum, *, hermitian: bool = False, power: float = 1
    ) -> None:
        """The next words of the output frame, which stand for `exact` times a power of two."""
        words = self.variable(signal, exact[_sent(exact.shape, hermitian)])
        stored = self.signals[signal]
        meant = Format(stored.width, stored.range + round(math.log2(power)))
        slots = words.references >> FLAG_BITS
        self._outputs.append(Field(name, exact.shape, hermitian, meant, False, slots))

    def log_output(self, name: str, logs: Logs) -> None:
        slots = np.array([log.slot for log in self.log_variable(logs)], np.int32)
        self._outputs.append(Field(name, slots.shape, False, self.logarithm, True, slots))

    def program(self) -> Program:
        whole = Program(
            np.array(self._ops, np.int32),
            np.concatenate(self._terms),
            *self._loop,
            self.signals,
            self.logarithm,
            self.rounding,
            np.array(self._signal_of, np.int32),
            self._constants,
            tuple(self._inputs),
            tuple(self._outputs),
        )
        return prune(whole)

    def _slot(self, signal: int) -> int:
        self._signal_of.append(signal)
        return len(self._signal_of) - 1

    def _constant(self, kind: int, value: float) -> int:
        for slot, known in self._constants.items():
            if known == value and self._signal_of[slot] == kind:
                return slot
        slot = self._slot(kind)
        self._constants[slot] = value
        return slot

    def _log_slot(self, log: Log | float) -> int:
        return log.slot if isinstance(log, Log) else self._constant(LOGARITHM, log)

    def _once(self, op: Op, signal: int, x: int, y: int) -> int:
        """The slot of a scalar operation's result, which is not computed twice."""
        key = op, signal, x, y
        if key not in self._known:
            self._known[key] = self._slot(signal)
            self._ops.append((op, self._known[key], x, y))
        return self._known[key]

    def _dot(self, op: Op, slot: int, terms: Indices) -> int:
        self._ops.append((op, slot, self._term_count, self._term_count + len(terms)))
        self._terms.append(terms)
        self._term_count += len(terms)
        return slot

    def _is_copy(self, terms: Indices, signal: int) -> bool:
        """Whether narrowing would only repeat a value that is already stored in this format."""
        if len(terms) != 1 or terms[0, 1:].tolist() != [ONE << FLAG_BITS, 0]:
            return False
        slot = terms[0, 0] >> FLAG_BITS
        return self._signal_of[slot] == signal and not any(
            field.slots[0] <= slot <= field.slots[-1] for field in self._inputs
        )


def _products(exact: Sum) -> Iterator[tuple[tuple[int, ...], Indices]]:
    """Each element's index, and its products that have no zero factor."""
    needed = (exact.terms[..., :2] >> FLAG_BITS != ZERO).all(axis=-1)
    terms = exact.terms[needed]
    ends = np.cumsum(needed.sum(axis=-1), axis=None).tolist()
    spans = (terms[start:end] for start, end in pairwise([0, *ends]))
    return zip(np.ndindex(exact.shape), spans, strict=True)


def _sent(shape: tuple[int, ...], hermitian: bool) -> np.ndarray:
    everything = np.ones(shape, bool)
    return np.triu(everything) if hermitian else everything
