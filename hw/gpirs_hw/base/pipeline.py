"""Small helpers for pipelines that never stall."""

from collections.abc import Collection, Iterable, Sequence
from functools import reduce
from operator import or_
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Signal, Value, signed
from amaranth.lib import data
from amaranth.lib.memory import Memory

Bits = Any  # anything that Amaranth takes as a value


def complex_layout(width: int) -> data.StructLayout:
    return data.StructLayout({"real": signed(width), "imag": signed(width)})


def register(m: Module, value: Bits, name: str, shape: Shape | int | None = None) -> Any:
    """`value`, one cycle later."""
    result = Signal(shape or value.shape(), name=name, reset_less=True)
    m.d.sync += result.eq(value)
    return result


def delay(m: Module, value: Bits, cycles: int, name: str) -> Any:
    for stage in range(cycles):
        value = register(m, value, f"{name}_{stage}")
    return value


def added(x: Bits, y: Bits, carry: Bits) -> Value:
    """x + y + carry on one carry chain, where that expression would synthesise to two.

    A one below x and the carry below y overflow into the sum just if the carry is set.
    """
    x, y = Value.cast(x), Value.cast(y)
    low_x, low_y = Cat(1, x), Cat(carry, y)
    if x.shape().signed and y.shape().signed:
        return (low_x.as_signed() + low_y.as_signed())[1:].as_signed()
    return (low_x + low_y)[1:]


def negated_if(condition: Bits, value: Bits, base: Bits = 0) -> Value:
    """`value`, or `base` − `value`, on one carry chain: −x is the complement of x, and a carry.

    The result also keeps Yosys from seeing an adder just before a multiplier. It would move that
    into one DSP's pre-adder, and leave a second multiplier without its operand.
    """
    flipped = value ^ condition.replicate(len(value))
    return added(Mux(condition, base, 0), flipped.as_unsigned(), condition)[
        : len(value)
    ].as_signed()


def rom(m: Module, name: str, words: Collection[int], address: Bits, enable: Bits = 1) -> Value:
    """`words[address]`, one cycle later. The words are unsigned."""
    width = max(int(max(words)).bit_length(), 1)
    padded = [*map(int, words), 0][: max(len(words), 2)]  # Verilator refuses empty addresses
    m.submodules[name] = memory = Memory(shape=width, depth=len(padded), init=padded)
    port = memory.read_port()
    m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
    return port.data


def select(m: Module, index: Bits, options: Sequence[Bits], shape: Shape | int, name: str) -> Any:
    """`options[index]`; the last one also serves any larger index."""
    result = Signal(shape, name=name)
    with m.Switch(index):
        for case, option in enumerate(options[:-1]):
            with m.Case(case):
                m.d.comb += result.eq(option)
        with m.Default():
            m.d.comb += result.eq(options[-1] if options else 0)
    return result


def one_of(options: Iterable[tuple[Bits, Bits]]) -> Value:
    """The unsigned value whose condition holds, or zero. At most one may hold."""
    return reduce(or_, (Mux(chosen, value, 0) for chosen, value in options), Const(0))


def saturate(value: Bits, limit: Bits, width: int) -> tuple[Value, Value]:
    """`value` held to ±limit, as `width` bits, and whether it was outside. limit is 2**k − 1.

    It compares with masks, because a carry chain would cost a pipeline stage.
    """
    limit = Value.cast(limit) | Const(0, len(value))
    negative = value[-1]
    too_large = ((value.as_unsigned() ^ negative.replicate(len(value))) & ~limit).any()
    most_negative = negative & ~(value.as_unsigned() & limit).any()
    outside = too_large | most_negative
    end = Mux(negative, Cat(1, ~limit[1:width]), limit[:width])
    return Mux(outside, end, value[:width]).as_signed(), outside


def leading(
    m: Module, bits: Bits, count: int, step: int, below: int, name: str
) -> tuple[Signal, Signal]:
    """Among the `count` bits above the lowest `below`, the highest `step` that are not all zero.

    Returns where they start, and them with the `below` bits that follow.
    """
    start = Signal(range(max(count, 2)), name=f"{name}_start")
    window = Signal(below + step, name=f"{name}_window")
    for low in range(0, count, step):
        with m.If(bits[below + low : below + low + step].any()):
            m.d.comb += [start.eq(low), window.eq(bits[low : low + below + step])]
    return start, window
