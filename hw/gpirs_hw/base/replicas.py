"""Many copies of one component, which the exported Verilog holds once.

Amaranth writes a module for every instance, so thirty equal cores would take thirty times as long
to export, and to read for every tool after it.
"""

from collections.abc import Callable
from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring


class Replica(wiring.Component):
    """The ports of `original`. In Verilog from gpirs they lead to an instance of its one module.

    In Amaranth's simulator, or in a design of your own, they lead to a fresh `build()`.
    """

    def __init__(self, original: wiring.Component, build: Callable[[], wiring.Component]) -> None:
        self.original, self._build = original, build
        super().__init__(original.signature)

    def elaborate(self, platform: Any) -> Any:
        if hasattr(platform, "get_replica"):
            return platform.get_replica(self)
        m = Module()
        m.submodules.copy = copy = self._build()
        # `wiring.connect` cannot flip an array of interfaces.
        ports = zip(self.signature.flatten(self), copy.signature.flatten(copy), strict=True)
        for (_, member, outer), (_, _, inner) in ports:
            sink, source = (inner, outer) if member.flow == wiring.In else (outer, inner)
            m.d.comb += Value.cast(sink).eq(source)
        return m


def replicas(build: Callable[[], wiring.Component], count: int) -> list[Any]:
    """`count` components like `build()`, each to be added as a submodule.

    It must give the same design every time, one that runs in the `sync` domain alone and meets the
    rest only at its signature. Add the copies as they are: an EnableInserter or a ResetInserter
    cannot reach into an instance.
    """
    original = build()
    original._MustUse__silence = True  # type: ignore[attr-defined]  # a simulation needs only copies
    return [Replica(original, build) for _ in range(count)]
