"""Where a stream of words stands in its record or frame."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data

from gpirs_hw.radio.streams import count


class Walk:
    """Steps through runs of words, for ever. Every output is a register or an AND of few.

    Each part maps the names of its runs to their lengths, and is gone through once or, if its
    first run is named in `each_user`, once for each user. Runs of no length are never entered.

    at:     one bit for each run, by name, set for that of the present word
    user:   whose word it is
    ending: the word is the final one of its run
    final:  and of the whole
    """

    def __init__(
        self,
        m: Module,
        step: Any,
        *parts: Mapping[str, int],
        users: int = 1,
        each_user: tuple[str, ...] = (),
    ) -> None:
        lengths = {name: length for part in parts for name, length in part.items()}
        runs = [name for name, length in lengths.items() if length]
        self.layout = data.StructLayout(dict.fromkeys(lengths, 1))
        self.at = at = Signal(self.layout, init={runs[0]: 1})
        self.ending = Signal(init=lengths[runs[0]] == 1)

        loops = {}  # from the final run of a user's turn to its first
        for part in parts:
            if next(iter(part)) in each_user and (own := [name for name in part if part[name]]):
                loops[own[-1]] = own[0]
        turning = Cat(at[name] for name in loops).any()
        self.user, final_user = count(m, "user", users, step & self.ending & turning)

        entering = dict.fromkeys(lengths, 0)
        for name, following in zip(runs, runs[1:] + runs[:1], strict=True):
            entering[following] |= at[name] & (final_user if name in loops else 1)
            if name in loops:
                entering[loops[name]] |= at[name] & ~final_user
        self.final = self.ending & at[runs[-1]] & (final_user if runs[-1] in loops else 1)

        place = Signal(range(max(*lengths.values(), 2)))
        nearly = Cat(at[name] & (place == lengths[name] - 2) for name in runs if lengths[name] > 1)
        single = Cat(entering[name] for name in runs if lengths[name] == 1)
        with m.If(step):
            m.d.sync += place.eq(Mux(self.ending, 0, place + 1))
            m.d.sync += self.ending.eq(Mux(self.ending, single.any(), nearly.any()))
            with m.If(self.ending):
                m.d.sync += [at[name].eq(entering[name]) for name in runs]

    def when(self, m: Module, moving: Any, name: str) -> Any:
        """`at` in the next cycle, and all zeros after a cycle in which no word is `moving`."""
        kind = Signal(self.layout, name=name)
        m.d.sync += kind.eq(Mux(moving, self.at, 0))
        return kind


def later(m: Module, control: Any, cycles: int, name: str) -> list[Any]:
    """`control` now, and after each of `cycles`. Unlike data, it is cleared by a reset."""
    stages = [control]
    for stage in range(cycles):
        stages.append(Signal(control.shape(), name=f"{name}_{stage}"))
        m.d.sync += stages[-1].eq(stages[-2])
    return stages
