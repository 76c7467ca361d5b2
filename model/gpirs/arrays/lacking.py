"""What the language lacks, and what to write in its place.

A core has sums of products, a unit for logarithms, and no branch. Python and NumPy offer much more,
and would refuse it without a reason, or worse: any object is true to an `if`.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from gpirs.arrays import origins

Traced = TypeVar("Traced", bound=type)


class NotInLanguageError(TypeError, ValueError):
    """The core has no such operation. It is a ValueError too, as the fault is in the input."""


def refusal(what: str, instead: str, kind: type[Exception] = NotInLanguageError) -> Exception:
    line = origins.here()
    return kind(f"{what}: {instead}. See {line}" + f": {line.text}" * bool(line.text))


# Each key lists the operators, NumPy's functions and the methods that one piece of advice is for.
_SELECT = (
    "the core cannot branch on data. `at_least(x, y)` of Logs is a mask, 0 or NOTHING, to add to a "
    "logarithm; `maximum` and `minimum` choose; and within `with where_positive(x):` a `set` may "
    "not happen"
)
_EITHER = {
    "if == != < <= > >= & | ^ ~ where any all equal not_equal less less_equal greater "
    "greater_equal sign isnan isfinite nonzero": _SELECT,
    "float int complex index item tolist array asarray": (
        "no number is known while the algorithm is traced. Use the functions of gpirs.arrays.logs "
        "and gpirs.arrays.values, and `m.output` to look at a result"
    ),
    "reshape ravel flatten stack concatenate hstack vstack append roll zeros_like": (
        "make room with `Logs.empty` or `Values.empty`, and assign to its slices"
    ),
    "round rint around floor ceil trunc astype // % remainder floor_divide": (
        "a number is rounded where it is stored, as by `narrow(signal, x)`"
    ),
    "transpose swapaxes mT": "write `x.T`, or `x.transposed(*order)` of Values",
    "diag trace": "write `x.diagonal()`, or `diagonal(signal, entries)` to make a matrix",
}
LOGS = _EITHER | {
    "/ divide": "write `x >> 1` for half of a logarithm, and `x - y` to divide the numbers",
    "* << multiply": "write `x + x` for twice a logarithm, and `x + y` to multiply the numbers",
    "** power square sqrt": (
        "for the numbers' square write `x + x`, for their root `x >> 1`, and for 2**x "
        "`exp2(signal, x)`"
    ),
    "@ dot matmul": "write `log_sum(a + b)`, or multiply Values from `exp2(signal, x)`",
    "abs absolute fabs": "write `maximum(x, -x)`",
    "exp exp2": "write `exp2(signal, x)`, which gives Values",
    "log log2 log10 log1p": (
        "these are logarithms already; log2(1 + number) is `log_add(x, 0)`, and the logarithm of "
        "a rate is `log2(linear(signal, x))`"
    ),
    "sum mean cumsum logaddexp logaddexp2": (
        "`log_add(x, y)` adds the numbers, `log_sum(x)` does so over the last axis, and `+` and "
        "`total(x)` add the logarithms"
    ),
    "max min amax amin maximum minimum clip": (
        "write `maximum(x, y)` or `minimum(x, y)`, or `largest(x)` or `least(x)` over the last axis"
    ),
    "argmax argmin sort argsort": "`first_largest(x)` is a mask with a single 0",
    "conj conjugate real imag H": "logarithms are real; write `x` or `x.T`",
}
VALUES = _EITHER | {
    "+ - add subtract negative": (
        "write `add(signal, a, b)` for a + b and `add(signal, a, less=b)` for a − b, or make the "
        "terms part of one `(a * b).sum(axis)`"
    ),
    "/ divide reciprocal": (
        "multiply by `exp2(signal, -log2(divisor))`, or by a power of two such as 0.5"
    ),
    "<< >>": "multiply by a power of two, such as `x * 0.5`",
    "** power square": "write `x * x`, or `x.conj() * x` for |x|²",
    "abs absolute norm": (
        "write `x.conj() * x` for |x|², `log2` of that `>> 1` for log2 |x|, and "
        "`log_power(x, axis)` for a squared norm"
    ),
    "sqrt": "write `exp2(signal, log2(x) >> 1)`",
    "log log2 log10": "write `log2(x)` of gpirs.arrays.values, which gives Logs",
    "sum mean": "write `(x * 1).sum(axis)`",
    "multiply dot vdot matmul inner outer einsum": "write `a * b`, `a @ b` or `(a * b).sum(axis)`",
    "conj conjugate": "write `x.conj()`",
    "real imag angle": (
        "`log2(x)` takes the real part, and `add(signal, x, x.conj()) * 0.5` gives it as a value"
    ),
    "max min amax amin maximum minimum clip argmax argmin sort": (
        "compare logarithms: take `log2(x)`, and then `maximum`, `minimum` or `first_largest`"
    ),
    "inv pinv solve": "use the Neumann series of gpirs.algorithm.inverse.neumann",
    "copy": "write `narrow(signal, x)`",
    "len": "write `x.shape[0]`",
}
NARROW_FIRST = "a Sum is not yet computed; make Values of it with `narrow(signal, x)`"
SUM = VALUES | {"[] @ T H conj conjugate transposed set": NARROW_FIRST}
_OTHERWISE = "docs/architecture.md lists the operations that a core has"

_BINARY = {
    "add": "+", "sub": "-", "mul": "*", "truediv": "/", "floordiv": "//", "mod": "%", "pow": "**",
    "matmul": "@", "lshift": "<<", "rshift": ">>", "and": "&", "or": "|", "xor": "^",
}  # fmt: skip
_OPERATORS = {
    **_BINARY,
    **{f"r{name}": symbol for name, symbol in _BINARY.items()},
    "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "neg": "-", "invert": "~", "bool": "if",
    "getitem": "[]", "setitem": "[]",
    **{name: name for name in ("abs", "float", "int", "complex", "index", "round", "len", "array")},
}  # fmt: skip
# With one of NumPy's numbers on the left, an operator arrives as a function.
_REFLECTED = {np.add: "__radd__", np.subtract: "__rsub__", np.multiply: "__rmul__"}


def explaining(table: Mapping[str, str]) -> Callable[[Traced], Traced]:
    """Make a class refuse, with the table's advice, whatever it does not define itself.

    A type checker does not see these methods, and so still finds their use.
    """
    advice = {name: text for names, text in table.items() for name in names.split()}

    def decorate(cls: Traced) -> Traced:
        def lacks(name: str, shown: str = "", kind: type[Exception] = NotInLanguageError) -> Any:
            what = f"{cls.__name__} has no `{shown or name}`"
            raise refusal(what, advice.get(name, _OTHERWISE), kind)

        def equal(self: Any, other: Any) -> Any:
            comparable = hasattr(other, "shape") or isinstance(other, int | float | complex)
            return lacks("==") if comparable else NotImplemented

        def ufunc(self: Any, function: np.ufunc, method: str, *operands: Any, **more: Any) -> Any:
            if function in _REFLECTED and method == "__call__" and not more and operands[1] is self:
                return getattr(self, _REFLECTED[function])(operands[0])
            lacks(function.__name__, f"np.{function.__name__}")

        def function(self: Any, function: Callable[..., Any], *_: Any) -> Any:
            if function in (np.shape, np.ndim):
                return self.shape if function is np.shape else len(self.shape)
            lacks(function.__name__, f"np.{function.__name__}")

        def attribute(self: Any, name: str) -> Any:
            if name.startswith("_"):
                raise AttributeError(name)
            lacks(name, f".{name}", _NoSuchMethodError)

        for name, symbol in _OPERATORS.items():
            if f"__{name}__" not in vars(cls):
                setattr(cls, f"__{name}__", lambda *_, symbol=symbol, **__: lacks(symbol))
        hooks = {"eq": equal, "array_ufunc": ufunc, "array_function": function}
        for name, hook in (hooks | {"getattr": attribute}).items():
            setattr(cls, f"__{name}__", hook)
        return cls

    return decorate


class _NoSuchMethodError(AttributeError, ValueError):
    """`hasattr` needs an AttributeError."""
