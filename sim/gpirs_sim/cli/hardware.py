"""From the hardware options to a unit, and what every command says of one."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from gpirs_sim.cli import inputs, output

if TYPE_CHECKING:
    from gpirs import Config
    from gpirs_hw.units import Unit


def build_unit(
    kind: str, antennas: int, users: int, groups: str, config: Config, lanes: int | None
) -> Unit:
    from gpirs_hw import BlockUpdate, Core

    grouping = inputs.parse_groups(groups)
    with output.progress(f"Scheduling the {antennas}×{users} {kind}"):
        unit = (Core if kind == "core" else BlockUpdate)(antennas, users, grouping, config, lanes)
    if lanes not in (None, unit.lanes):
        output.warn(
            f"at this size --lanes {lanes} gives {unit.lanes} lanes, in engines of one size"
        )
    return unit


def record(unit: Unit) -> dict[str, Any]:
    """The keys of --json that describe a unit."""
    return {
        "unit": unit.kind,
        "antennas": unit.layout.antennas,
        "users": unit.layout.users,
        "groups": unit.layout.groups,
        "lanes": unit.lanes,
        "config": unit.config.to_dict(),
        "cycles": unit.latency(),
        "interval": unit.interval(),
    }


def summary(unit: Unit) -> str:
    return (
        f"{unit.layout.antennas}×{unit.layout.users} {unit.kind}, {unit.config.width} bits, "
        f"lanes: {unit.lanes}. A result takes {unit.latency():,} cycles, and one follows another "
        f"every {unit.interval():,}."
    )
