"""Each instruction, and each field of a frame, as lines of C: loops with constant bounds."""

from collections.abc import Iterable, Mapping, Sequence

from gpirs.arrays.program import Complement, Exponent, Instruction, Op, Port, Product, Scalar
from gpirs.arrays.views import Buffer, Kind, Shape, View
from gpirs.problem.inputs import CODE_BITS, CODE_FRACTION
from gpirs_hw.bundle.cmodel.arrays import Array

Lines = list[str]
INDICES = "ijkl"

_SCALARS = {
    Op.ADD: "clip({t} + {z})",
    Op.SUBTRACT: "clip({t} - {z})",
    Op.SUBTRACT_FROM: "clip({z} - ({t}))",
}  # the others are functions of their own names


class Loops:
    """The lines may name `s`, the `Signals`. Those of a port also name its `words`."""

    def __init__(self, arrays: Mapping[Buffer, Array]) -> None:
        self.arrays = arrays

    def instruction(self, instruction: Instruction) -> Lines:
        match instruction:
            case Product():
                lines = self._product(instruction)
            case Scalar():
                lines = self._scalar(instruction)
            case Complement(target, source):
                (re, im), shape = self._parts(source), target.shape
                sigma = f"(i == j ? {instruction.code} : 0)" if shape[0] > 1 else instruction.code
                return _nest(shape, self._store(target, f"{sigma} - {re}", f"-{im or 0}"))
            case Exponent(target):
                counted = f"{self._at(target)} = s->doublings << LOG_FRACTION;"
                return [counted, "s->headroom = s->doublings = 0;"]
        guard = instruction.guard
        return _block(f"if ({self._at(guard)} >= 0)", lines) if guard else lines

    def load(self, port: Port) -> Lines:
        """Every number is held to its range, and the diagonal of a Hermitian matrix to ≥ 0."""
        view, limit = View.of(port.buffer), port.field.format.limit
        low, high = "sign_extend(*words, 32)", "sign_extend(*words >> 32, 32)"
        if port.requests:
            lines = self._request(view)
        elif port.field.logarithmic:
            lines = [f"{self._at(view)} = hold(&s->saturated, {low}, LOG_LIMIT);"]
        else:
            diagonal = port.buffer.hermitian and _on_diagonal(view.shape)
            if diagonal:
                low = f"{diagonal} ? larger({low}, 0) : {low}"
                high = f"{diagonal} ? 0 : {high}"
            lines = self._store(view, *(f"hold(&s->saturated, {x}, {limit})" for x in (low, high)))
            lines += self._mirror(view) if diagonal else []
        return _nest(port.field.shape, [*lines, "words++;"], port.buffer.hermitian)

    def send(self, port: Port) -> Lines:
        re, im = self._parts(View.of(port.buffer))
        word = f"*words++ = word_of({re}, {im or 0});"
        return _nest(port.field.shape, [word], port.buffer.hermitian)

    def _request(self, view: View) -> Lines:
        noise, weight, cap = (self._at(view[:, column]) for column in range(3))
        shift, code = f"LOG_FRACTION - {CODE_FRACTION}", f"(int64_t)(*words >> {32 + CODE_BITS})"
        return [
            f"{noise} = hold(&s->saturated, sign_extend(*words, 32), LOG_LIMIT);",
            f"{weight} = clip(scale(sign_extend(*words >> 32, {CODE_BITS}), {shift}));",
            f"{cap} = {code} ? clip(scale({code}, {shift})) : (int32_t)LOG_LIMIT;",
        ]

    def _product(self, product: Product) -> Lines:
        target, (rows, columns, depth) = product.target, product.a.shape
        is_value = target.buffer.kind is Kind.VALUE
        real_only = not is_value or product.on_diagonal or (product.upper and rows == 1)
        re, im = self._terms(product.a, product.b)
        sums = {"re": re} if real_only or not im else {"re": re, "im": im}
        kind, summed = f"SUM({product.sum_width})", (columns if product.whole else 1, depth)
        if summed == (1, 1):
            lines = [f"const {kind} {part} = {term};" for part, term in sums.items()]
        else:
            lines = [f"{kind} {', '.join(f'{part} = 0' for part in sums)};"]
            lines += _nest((1, *summed), [f"{part} += {term};" for part, term in sums.items()])

        if not is_value:
            lines += [f"{self._at(target)} = to_log(re, {product.point});"]
        else:
            lines += self._narrow(product, real_only, "im" if "im" in sums else "0")
        outer = rows, 1 if product.whole else columns
        lines = _nest(outer, lines, product.upper) if outer != (1, 1) else _block("", lines)
        return lines + [f"refloat(s, {target.buffer.format.limit});"] * product.floating

    def _narrow(self, product: Product, on_diagonal: bool, im: str) -> Lines:
        target = product.target
        drop = (
            f"{product.point - target.buffer.format.fraction}" + " - s->headroom" * product.floating
        )
        narrow = f"{self._at(target)} = narrow{target.buffer.format.width}"
        diagonal = [f"{narrow}(s, larger(re, 0), 0, {drop});"]
        diagonal += [f"s->peak = (int)larger(s->peak, {self._at(target)}.re);"] * product.floating
        other = [f"{narrow}(s, re, {im}, {drop});"]
        if on_diagonal or not product.upper:
            return diagonal if on_diagonal else other
        other += self._mirror(target)
        return ["if (i == j) {", *_indent(diagonal), "} else {", *_indent(other), "}"]

    def _terms(self, a: View, b: View) -> tuple[str, str]:
        """The real and the imaginary part of a · b, without the products that are zero."""
        (a_re, a_im), (b_re, b_im) = self._parts(a), self._parts(b)
        a_sign, b_sign = (-1 if view.conjugate else 1 for view in (a, b))
        real = (1, a_re, b_re), (-a_sign * b_sign, a_im, b_im)
        return _sum(real), _sum([(b_sign, a_re, b_im), (a_sign, a_im, b_re)])

    def _scalar(self, scalar: Scalar) -> Lines:
        x, y, z = (self._at(view) for view in (scalar.x, scalar.y, scalar.z))
        t = x if y == "0" else f"{x} {'-' if scalar.subtract else '+'} {y}"
        t = f"scale({t}, -{scalar.shift})" if scalar.shift else t
        if scalar.op is Op.ADD and z == "0":
            result = x if t == x else f"clip({t})"
        else:
            result = _SCALARS.get(scalar.op, scalar.op.name.lower() + "({t}, {z})").format(t=t, z=z)

        target, format = scalar.target, scalar.target.buffer.format
        if target.buffer.kind is Kind.LIFT:
            return [f"lift(s, {result});"]
        if target.buffer.kind is Kind.VALUE or scalar.antilog:
            linear = f"scale(larger({result}, 0), {format.fraction} - LOG_FRACTION)"
            wide = linear if scalar.linear else f"from_log({result}, {format.fraction})"
            result = f"hold(&s->saturated, {wide}, {format.limit})"
        return _nest(target.shape, self._store(target, result, "0"))

    def _store(self, target: View, re: str, im: str) -> Lines:
        to_re, to_im = self._parts(target)
        return [f"{to_re} = {re};", *([f"{to_im} = {im};"] if to_im else [])]

    def _mirror(self, view: View) -> Lines:
        """Stores an element's conjugate across the diagonal."""
        *others, row, column = range(len(view.shape))
        re, im = self._parts(view)
        return self._store(view.transposed(*others, column, row), re, f"-{im}")

    def _parts(self, view: View) -> tuple[str, str]:
        """An element's real part, and its imaginary part if it has one, before any conjugation."""
        element = self._at(view)
        is_complex = self.arrays[view.buffer].is_complex
        return (f"{element}.re", f"{element}.im") if is_complex else (element, "")

    def _at(self, view: View) -> str:
        buffer = view.buffer
        if buffer.constant is None or view.elements().size > 1:
            return self.arrays[buffer].at(view, INDICES)
        code = buffer.codes()[view.elements().item()]
        if buffer.kind is Kind.LOG and code == -buffer.format.limit:
            return "(int32_t)NOTHING"
        return f"({code})" if code < 0 else str(code)


def _sum(terms: Iterable[tuple[int, str, str]]) -> str:
    signed = (f" {'+' if sign > 0 else '-'} TIMES({x}, {y})" for sign, x, y in terms if x and y)
    return "".join(signed).removeprefix(" + ").strip()


def _on_diagonal(shape: Shape) -> str:
    return f"{INDICES[len(shape) - 2]} == {INDICES[len(shape) - 1]}" if shape[-1] > 1 else "1"


def _nest(shape: Shape, lines: Lines, upper: bool = False) -> Lines:
    """A loop for each axis longer than 1. With `upper`, the last two skip the lower triangle."""
    if upper and shape[-1] > 1:
        lines = [f"if ({_on_diagonal(shape).replace('==', '>')})", "    continue;", *lines]
    nested = False
    for index, length in reversed(list(zip(INDICES, shape, strict=False))):
        if length > 1:
            loop = f"for (int {index} = 0; {index} < {length}; {index}++)"
            lines = [loop, *_indent(lines)] if nested or len(lines) == 1 else _block(loop, lines)
            nested = True
    return lines


def _block(head: str, lines: Lines) -> Lines:
    return [f"{head} {{".lstrip(), *_indent(lines), "}"]


def _indent(lines: Sequence[str]) -> Lines:
    return [f"    {line}" for line in lines]
