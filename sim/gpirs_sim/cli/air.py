"""The options that describe a carrier, and those that send its weights to a radio."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from gpirs.base import atomic
from gpirs.base.wording import count

PANEL = "Carrier and fronthaul"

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
