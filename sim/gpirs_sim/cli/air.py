"""The options that describe a carrier: for a beamformer, and for weights that go to a radio."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from gpirs.base import atomic
from gpirs.base.wording import count
from gpirs_sim.cli import inputs, output

if TYPE_CHECKING:
    from gpirs import Config
    from gpirs_sim.cli.hardware import Request

PANEL = "Carrier and fronthaul"
CARRIER = "resource_blocks", "bundle", "symbols"

ResourceBlocks = Annotated[
    int | None,
    Option(
        "--resource-blocks",
        help="Of the carrier: by default 273, or in a capture as many as its sub-bands cover.",
        rich_help_panel=PANEL,
    ),
]
Bundle = Annotated[
    int | None,
    Option("--bundle", help="Resource blocks in a sub-band: by default 2.", rich_help_panel=PANEL),
]
Symbols = Annotated[
    int | None,
    Option(
        "--symbols",
        help="OFDM symbols in a beamformer's slot: by default 14.",
        rich_help_panel=PANEL,
    ),
]
WeightBits = Annotated[
    int | None,
    Option(
        "--weight-bits",
        help="Of each mantissa in a capture, from 2 to 16: by default 9.",
        rich_help_panel=PANEL,
    ),
]
FrameBytes = Annotated[
    int | None,
    Option(
        "--frame-bytes",
        help="The longest Ethernet frame in a capture: by default 1500.",
        rich_help_panel=PANEL,
    ),
]
Vlan = Annotated[
    int | None, Option("--vlan", help="A VLAN id for a capture's frames.", rich_help_panel=PANEL)
]


@dataclass(frozen=True)
class Fronthaul:
    """The options of `--out F.pcap`."""

    weight_bits: WeightBits = None
    bundle: Bundle = None
    resource_blocks: ResourceBlocks = None
    frame_bytes: FrameBytes = None
    vlan: Vlan = None

    def wanted(self, out: Path | None) -> bool:
        """Whether `out` is a capture. If it is none, these options are refused."""
        if out is not None and out.suffix.lower() == ".pcap":
            return True
        for name, value in vars(self).items():
            if value is not None:
                flag = name.replace("_", "-")
                raise ValueError(f"--{flag} is for a capture; add --out F.pcap, or leave it out")
        return False

    def check(self, out: Path, batch: Sequence[int], antennas: int, streams: int) -> None:
        """Refuse what cannot be written, before the work and not after it."""
        from gpirs.air import oran

        atomic.check_writable(out)
        oran.Fronthaul(**self._options()).plan((1, *batch)[-1], antennas, streams)

    def write(self, out: Path, precoders: Any) -> tuple[dict[str, Any], str]:
        """Returns the keys for --json, and a line to print."""
        from gpirs.air import oran

        link, shape = oran.Fronthaul(**self._options()), (1, *precoders.shape)[-3:]
        frames, plan = oran.write(out, precoders, **self._options()), link.plan(*shape)
        slots = precoders.size // (shape[0] * shape[1] * shape[2])
        record = {"frames": frames, "slots": slots, "subbands": plan.carrier.subbands}
        record |= {"resource_blocks": plan.carrier.resource_blocks, "weight_bits": link.bits}
        wider = f" in fields of {plan.width}" * (plan.width > link.bits)
        return record, (
            f"Wrote {out}: {count(frames, 'O-RAN message')} for {count(slots, 'slot')} of "
            f"{count(plan.carrier.resource_blocks, 'resource block')}, with weights of {link.bits} "
            f"bits{wider}. Give tshark -o oran_fh_cus.oran.num_weights_per_bundle:{shape[1]}"
        )

    def _options(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {name.removeprefix("weight_"): value for name, value in given.items()}


def check_request(request: Request) -> None:
    """Refuse the options that this kind of unit lacks."""
    own = request.unit == "beamformer"
    harmless = {"processors": 1, "pairs": False, "ways": 1} if own else dict.fromkeys(CARRIER)
    for name, value in harmless.items():
        if getattr(request, name) not in (None, value):
            owner = "a core" if own else "--unit beamformer"
            raise ValueError(f"only {owner} has {inputs.flag(name)}; leave it out")


def beamformer(request: Request, config: Config | None, rank: int) -> Any:
    """With --per-slot it has that many sub-bands, and must keep up with them."""
    from gpirs.air.carrier import Carrier
    from gpirs_hw import Beamformer

    given = {name: value for name in CARRIER if (value := getattr(request, name)) is not None}
    carrier = Carrier(**given)
    if request.per_slot and request.bundle is None:
        carrier = replace(carrier, bundle=-(-carrier.resource_blocks // request.per_slot))
    if request.per_slot not in (None, carrier.subbands):
        raise ValueError(
            f"{carrier.resource_blocks} resource blocks in bundles of {carrier.bundle} make "
            f"{carrier.subbands} sub-bands, not --per-slot {request.per_slot}; give "
            "--resource-blocks and --bundle that agree with it"
        )
    size = request.antennas, request.users, inputs.parse_groups(request.groups)
    more = {name: getattr(request, name) for name in ("bus_width", "slot_us", "user_antennas")}
    unit = Beamformer(
        *size, config, request.lanes, carrier=carrier, clock_mhz=request.mhz, rank=rank, **more
    )
    if request.lanes not in (None, unit.lanes):
        output.warn(f"--lanes {request.lanes} gives {unit.lanes} lanes: {unit.description}")
    if request.subbands(unit.interval()) < carrier.subbands and request.lanes is None:
        slow = (
            f"this beamformer needs {unit.slot_cycles / request.slot_us:.2f} MHz for a slot in "
            f"every {request.slot_us:g} µs, not {request.mhz:g}; raise --clock-mhz, or use a wider "
            "--bundle"
            + " or --bus-width"
            * (unit.slot_cycles > unit.slots.blocks * unit.block_cycles)
        )
        if request.per_slot:
            raise ValueError(slow)
        output.warn(slow)
    return unit


def record(unit: Any) -> dict[str, Any]:
    """The further keys of --json for a beamformer or its nameplate."""
    if unit.kind != "beamformer":
        return {}
    streams, carrier = unit.layout.streams, unit.carrier
    sizes = {"streams": streams, "subcarriers": carrier.subcarriers, "subbands": carrier.subbands}
    cycles = round(unit.interval() * carrier.subbands)
    return asdict(carrier) | sizes | {"per_beat": unit.lanes // streams, "slot_cycles": cycles}


def summary(unit: Any) -> str:
    known = record(unit)
    return (
        f"Beamformer for {count(unit.layout.antennas, 'antenna')} and {known['streams']} streams, "
        f"{unit.lanes} lanes on {count(known['per_beat'], 'subcarrier')} at once. A slot of "
        f"{count(known['symbols'], 'symbol')} on {known['subcarriers']:,} subcarriers takes "
        f"{unit.latency():,} cycles, and one follows another every {known['slot_cycles']:,}, with "
        f"{count(known['subbands'], 'sub-band')} of new weights."
    )
