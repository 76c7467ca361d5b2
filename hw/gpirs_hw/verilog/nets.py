"""A name from the source for every port, register and wire of a module. None changes the logic.

Left to itself, Amaranth calls a value after the first signal that it meets with that value, tells
equal names apart by `$` and a count, and numbers whatever is no whole signal. Here:

    count, o__valid        a signal. A register or a port has the name that its own module gave it.
    loader_done            a submodule's port, where another signal is called `done` too
    bank_read0_addr        a memory's port
    i__payload_last        a port that carries one field of a signal, or word_bits_7_0
    count_next, count_t3   what a register takes next, and a term on the way to a named value

This needs Amaranth's netlist, which is not public: hence the upper bound on its version.
"""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from amaranth import Signal, Value
from amaranth.back import rtlil
from amaranth.hdl import _ast, _nir
from amaranth.lib import wiring
from amaranth.lib.memory import Memory


class Names:
    """The names in one module. `fresh` gives one that is not yet taken."""

    def __init__(self, taken: set[str]) -> None:
        self.taken, self.counts = taken, Counter[str]()

    def fresh(self, name: str, mark: str = "") -> str:
        """With a `mark`, it is always numbered."""
        chosen = "" if mark else name
        while not chosen or chosen in self.taken:
            self.counts[name + mark] += 1
            chosen = f"{name}_{mark}{self.counts[name + mark] + (not mark)}"
        self.taken.add(chosen)
        return chosen


def name_parts(design: Any, fragment: Any) -> None:
    """A submodule or memory whose name is missing or taken gets its class's too, as in x_memory."""
    infos = [design.fragments[part] for part, *_ in fragment.subfragments]
    names = Names(set(design.fragments[fragment].assigned_names))
    for info, (part, given, _) in zip(infos, fragment.subfragments, strict=True):
        name = info.name[-1]
        if "$" in name:
            kind = type(part.origins[0] if part.origins else part).__name__.lower()
            name = names.fresh(f"{given}_{kind}" if given else kind)
        info.name = *design.fragments[fragment].name, name
        name_parts(design, part)


def memory_ports(design: Any) -> _ast.SignalDict:
    """Their signals are called after their memory, in whichever module they are used."""
    return _ast.SignalDict(
        (signal, f"{info.name[-1]}_{path}")
        for fragment, info in design.fragments.items()
        if any(isinstance(origin, Memory) for origin in fragment.origins or ())
        for signal, path in _members(fragment)
    )


class Emitter(rtlil.ModuleEmitter):
    """Writes one module of a netlist, which came from `fragment` of `design`."""

    def emit_named(self, design: Any, fragment: Any, of_memories: _ast.SignalDict) -> None:
        """The module's submodules must have been written first, since that names their ports."""
        parts = {design.fragments[part].name[-1]: part for part, *_ in fragment.subfragments}
        is_top = self.module.parent is None
        self.names = Names({*parts, *(self.module.ports if is_top else ())})
        own = self._name_signals(fragment, parts, of_memories)
        self.places = _places(self.netlist, self.module.signal_names)
        if not is_top:
            self._name_ports(own)
        self.stems = self._stems()
        self.emit()

    def emit_driven_wire(self, value: Any) -> Any:
        if value in self.value_names or not value:
            return super().emit_driven_wire(value)
        name = self.names.fresh(*self.stems.get(value[0].cell) or (self._bits(value), ""))
        wire = self.builder.wire(len(value), name=name, attrs=self.value_attrs.get(value, {}))
        self.nets.update((net, (wire, bit)) for bit, net in enumerate(value))
        return wire

    def _name_signals(
        self, fragment: Any, parts: dict[str, Any], of_memories: _ast.SignalDict
    ) -> _ast.SignalDict:
        """Orders them too, since a wire gets the first of its names. Returns the module's ports."""
        old, own, theirs = self.module.signal_names, _ast.SignalDict(), _ast.SignalDict()
        own.update(_members(fragment))
        repeats = Counter(signal.name for signal in old)
        for name, part in parts.items():
            for signal, path in _members(part):
                plain = repeats[signal.name] == 1 and "$" not in signal.name
                theirs[signal] = signal.name if plain else f"{name}_{path}"
        theirs.update((signal, of_memories[signal]) for signal in old if signal in of_memories)
        registers = _ast.SignalSet()
        for domain, statements in fragment.statements.items():
            if domain != "comb":
                registers |= statements._lhs_signals()

        new = _ast.SignalDict()
        for signal in sorted(old, key=lambda s: (s not in own, s in theirs)):
            if self.module.parent is None and old[signal] in self.module.ports:
                new[signal] = old[signal]
            else:
                wanted = own.get(signal) or theirs.get(signal) or _own(signal)
                new[signal] = self.names.fresh(wanted)
        ordered = sorted(new.items(), key=lambda item: item[0] not in registers)
        self.module.signal_names = _Ordered(ordered)
        return own

    def _name_ports(self, own: _ast.SignalDict) -> None:
        whole: dict[Any, str] = {}
        fields: dict[Any, str] = {}
        for signal, name in sorted(self.module.signal_names.items(), key=lambda s: s[0] not in own):
            whole.setdefault(self.netlist.signals[signal], name)
            for path, field in self.netlist.signal_fields[signal].items():
                fields.setdefault(field.value, "_".join([name, *map(str, path)]))
        ports, self.module.ports = self.module.ports.values(), {}
        for value, flow in ports:
            name = whole.get(value) or self.names.fresh(fields.get(value) or self._bits(value))
            self.module.ports[name] = value, flow
            for bit, net in enumerate(value):
                self.places.setdefault(net, (name, bit))

    def _bits(self, value: Any) -> str:
        """After the signal that holds its first named bit: one of this module, or else of any."""
        known = [net for net in value if net in self.places]
        places = self.places if known else _places(self.netlist, _everywhere(self.netlist, value))
        nets = [places[net] for net in value if net in places] or [("net", 0)]
        bits = [bit for name, bit in nets if name == nets[0][0]]
        return "_".join([nets[0][0], "bits", *map(str, dict.fromkeys([max(bits), min(bits)]))])

    def _stems(self) -> dict[int, tuple[str, str]]:
        """For each cell, the arguments of `Names.fresh`: by the nearest name that it leads to."""
        cells = {index: self.netlist.cells[index] for index in self.module.cells}
        stems: dict[int, tuple[str, str]] = {}
        reached = {}
        for index, cell in cells.items():
            named = [self.places[n][0] for n in sorted(cell.output_nets(index)) if n in self.places]
            if isinstance(cell, _nir.SyncWritePort):
                named = [self.netlist.cells[cell.memory].name]
            if named:
                reached[index], stems[index] = named[0], (named[0], "t")
        for index, cell in cells.items():
            source = cell.data[0] if isinstance(cell, _nir.FlipFlop) and cell.data else None
            if index in reached and source and not source.is_const and source.cell not in reached:
                stems[source.cell] = f"{reached[index]}_next", ""
        queue = list(reached)
        for index in queue:
            sources = {net.cell for net in cells[index].input_nets() if not net.is_const}
            for source in sorted(sources):
                if source in cells and source not in reached:
                    reached[source] = reached[index]
                    stems.setdefault(source, (reached[index], "t"))
                    queue.append(source)
        unused = {index: ("unused", "t") for index in cells}
        return unused | {index: stem for index, stem in stems.items() if index in cells}


class _Ordered:
    """A `SignalDict` sorts its signals by age. All that the emitter asks of one is `items`."""

    def __init__(self, items: list[tuple[Signal, str]]) -> None:
        self.items = lambda: items


def _members(fragment: Any) -> Iterator[tuple[Signal, str]]:
    """The signals in the signature of the component or memory that a fragment was made from."""
    for origin in fragment.origins or ():
        interfaces = {"": origin} if isinstance(origin, wiring.Component) else {}
        if isinstance(origin, Memory):
            interfaces |= {f"read{n}_": port for n, port in enumerate(origin.read_ports)}
            interfaces |= {f"write{n}_": port for n, port in enumerate(origin.write_ports)}
        for prefix, interface in interfaces.items():
            for path, _, value in interface.signature.flatten(interface):
                if isinstance(signal := Value.cast(value), Signal):
                    yield signal, prefix + "__".join(map(str, path))


def _own(signal: Signal) -> str:
    """One that the source did not name is called after the line that made it."""
    file, line = signal.src_loc
    return f"{PurePath(file).stem}_line{line}" if "$" in signal.name else signal.name


def _places(netlist: Any, names: Any) -> dict[Any, tuple[str, int]]:
    """For each net, the first of these signals that holds it, and its bit there."""
    places: dict[Any, tuple[str, int]] = {}
    for signal, name in names.items():
        for bit, net in enumerate(netlist.signals[signal]):
            places.setdefault(net, (name, bit))
    return places


def _everywhere(netlist: Any, value: Any) -> _Ordered:
    nets = set(value)
    holders = (signal for signal, held in netlist.signals.items() if not nets.isdisjoint(held))
    return _Ordered([(signal, _own(signal)) for signal in holders if signal.name])
