"""The multiplications in a live program."""

from gpirs.arrays.program import Product, Program
from gpirs.arrays.views import Kind


def multiplies(program: Program) -> int:
    return sum(
        turns * _multiplies(each)
        for turns, section in zip((1, program.iterations, 1), program.sections, strict=True)
        for each in section
        if isinstance(each, Product)
    )


def _multiplies(product: Product) -> int:
    rows, _, depth = product.a.shape
    is_real = product.on_diagonal or product.target.buffer.kind is Kind.LOG
    return depth * (2 * product.cells if is_real else 4 * product.cells - 2 * rows * product.upper)
