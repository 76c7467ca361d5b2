"""The formulas of a row of `INPUTS` as C, so that the header follows the table.

Each is called on a symbol, which NumPy's functions turn into text in place of a number.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_OPERATORS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=",
    "equal": "==", "not_equal": "!=", "bitwise_and": "&&", "bitwise_or": "||",
}  # fmt: skip
_RENAMED = {"maximum": "fmax", "minimum": "fmin", "absolute": "fabs", "power": "pow"}


def in_c(formula: Callable[..., Any], variable: str, *arguments: Any) -> str:
    """`formula(variable, *arguments)` as an expression in doubles."""
    return literal(formula(_Symbol(variable), *arguments))


def literal(x: Any) -> str:
    if isinstance(x, _Symbol):
        return x.text
    return repr(float(x)) if math.isfinite(x) else "-" * (x < 0) + "HUGE_VAL"


@dataclass(frozen=True, eq=False)
class _Symbol(NDArrayOperatorsMixin):
    text: str

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "_Symbol":
        name, texts = ufunc.__name__, [literal(x) for x in operands]
        if name in _OPERATORS:
            return _Symbol(f"({f' {_OPERATORS[name]} '.join(texts)})")
        return _Symbol(f"{_RENAMED.get(name, name)}({', '.join(texts)})")

    def __array_function__(self, function: Any, types: Any, operands: Any, keywords: Any) -> Any:
        if function is not np.where:
            return NotImplemented
        return _Symbol("({} ? {} : {})".format(*map(literal, operands)))
