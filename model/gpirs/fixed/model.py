"""Frames of codes through the bit-accurate model, and codes to and from values."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from gpirs.arrays.formats import Field, Format
from gpirs.base.jit import kernel, plain
from gpirs.problem import revisions

if TYPE_CHECKING:
    from fxpmath import Fxp

Codes = NDArray[np.int32]


@runtime_checkable
class AnyProgram(Protocol):
    """What the traced programs of all revisions have in common."""

    @property
    def inputs(self) -> tuple[Field, ...]: ...
    @property
    def outputs(self) -> tuple[Field, ...]: ...
    @property
    def iterations(self) -> int: ...
    @property
    def signals(self) -> dict[str, Format]: ...
    @property
    def logarithm(self) -> Format: ...
    @property
    def rounding(self) -> str: ...
    @property
    def width(self) -> int: ...


@dataclass(frozen=True)
class Words:
    """The words of one frame per problem: `codes` is (problems, words, 2), real part first."""

    fields: tuple[Field, ...]
    codes: Codes

    @classmethod
    def quantize(cls, fields: tuple[Field, ...], values: NDArray[np.float64]) -> "Words":
        """Round values (problems, words, 2), which must be within range, to the nearest codes."""
        steps = _steps(fields)
        codes = _nearest(plain(values, float).reshape(len(values), len(steps)), steps)
        return cls(fields, codes.reshape(values.shape))

    def __len__(self) -> int:
        return len(self.codes)

    def raw(self, name: str) -> Codes:
        """One field's codes, (problems, ..., 2), with a Hermitian matrix filled in."""
        field, start = self._find(name)
        codes = self.codes[:, start : start + len(field.slots)]
        if not field.hermitian:
            return codes.reshape(len(codes), *field.shape, 2)
        row, column = np.triu_indices(field.shape[-1])
        upper = codes.reshape(len(codes), *field.shape[:-2], len(row), 2)
        full = np.empty((len(codes), *field.shape, 2), np.int32)
        full[..., column, row, :] = upper * [1, -1]
        full[..., row, column, :] = upper
        return full

    def values(self, name: str) -> NDArray[Any]:
        """What one field's codes stand for, exactly: complex, or real for logarithms."""
        field = self._find(name)[0]
        pairs = self.raw(name) * 2.0**-field.format.fraction
        return pairs[..., 0] if field.logarithmic else pairs.view(np.complex128)[..., 0]

    def fxp(self, name: str) -> "Fxp":
        """The same as an fxpmath array in the field's format."""
        from fxpmath import Fxp

        format = self._find(name)[0].format
        return Fxp(self.values(name), signed=True, n_word=format.width, n_frac=format.fraction)

    def _find(self, name: str) -> tuple[Field, int]:
        start = 0
        for field in self.fields:
            if field.name == name:
                return field, start
            start += len(field.slots)
        names = ", ".join(field.name for field in self.fields)
        raise ValueError(f"there is no field {name!r}; the fields are {names}")


def run(
    program: AnyProgram,
    codes: Codes,
    iterations: int | None = None,
    record: NDArray[np.float64] | None = None,
) -> tuple[Words, NDArray[np.bool_]]:
    """The output words for any input codes, and whether anything saturated in each problem."""
    code = prepare(program)
    if codes.shape[1:] != (len(code.inputs), 2):
        raise ValueError(f"codes must be (problems, {len(code.inputs)}, 2), not {codes.shape}")
    results = np.empty((len(codes), len(code.outputs), 2), np.int32)
    saturated = np.empty(len(codes), np.bool_)
    words = np.require(codes, np.int32, ["C", "W"])
    engine = revisions.running(program).model
    engine.run(code, iterations or program.iterations, words, results, saturated, record)
    return Words(program.outputs, results), saturated


def prepare(program: AnyProgram) -> Any:
    """The tables that a kernel runs. They are kept, so threads need not each make them."""
    return revisions.running(program).model.prepare(program)


def _steps(fields: tuple[Field, ...]) -> NDArray[np.float64]:
    """Codes per unit, for each real number of a frame."""
    steps = [2.0**field.format.fraction for field in fields]
    return np.repeat(steps, [2 * len(field.slots) for field in fields])


@kernel
def _nearest(values: NDArray[np.float64], steps: NDArray[np.float64]) -> Codes:
    codes = np.empty(values.shape, np.int32)
    for p in range(len(values)):
        for i in range(len(steps)):
            codes[p, i] = np.rint(values[p, i] * steps[i])
    return codes
