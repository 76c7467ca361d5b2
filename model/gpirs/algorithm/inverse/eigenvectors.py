"""The strongest eigenvectors of a stack of small Hermitian matrices, by squaring them all at once.

An instruction has three loops, so a stack of matrices is made a row at a time.
"""

from collections.abc import Callable

from gpirs.algorithm.norms import boost, unit
from gpirs.arrays.logs import Logs, first_largest
from gpirs.arrays.values import Sum, Values, add, exp2, log2, narrow

SQUARINGS = 2


def strongest(stack: Values, count: int) -> list[Values]:
    """So many arrays (matrices, size) of unit vectors, each found once those before are removed."""
    found = [_dominant(stack)]
    for _ in range(count - 1):
        stack = _without(stack, found[-1])
        found.append(_dominant(stack))
    return found


def times(stack: Values, vectors: Values) -> Sum:
    """Each matrix times its own vector."""
    return (stack * vectors[:, None]).sum(-1)


def _dominant(stack: Values) -> Values:
    """The column of A⁴ with the largest diagonal entry."""
    factor = boost(log2((stack.conj() * stack).sum(2).sum(1)))
    A = _by_rows(stack, lambda i: stack[:, i] * factor[:, None])
    for _ in range(SQUARINGS):
        A = _product(A, A)
    column = exp2("amplitude", first_largest(log2(A.diagonal())))
    return unit(narrow("direction", times(A, column)))


def _without(stack: Values, w: Values) -> Values:
    """P A P for the projection P = I − w w^H. Both factors are −P, which is the cheaper."""
    P = _by_rows(stack, lambda i: w[:, i, None] * w.conj(), "step")
    P.diagonal().set(add("step", w * w.conj(), less=Logs.of(w.m, 0)))
    return _product(_product(P, stack), P)


def _product(a: Values, b: Values) -> Values:
    """a b^H"""
    return _by_rows(a, lambda i: times(b.conj(), a[:, i]))


def _by_rows(like: Values, row: Callable[[int], Sum], signal: str = "gram") -> Values:
    stack = Values.empty(like.m, signal, *like.shape)
    for i in range(like.shape[1]):
        stack[:, i] = row(i)
    return stack
