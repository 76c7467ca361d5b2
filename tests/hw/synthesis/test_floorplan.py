import re
from itertools import count

import numpy as np
import pytest

from gpirs_hw.budget.area import CAPACITY
from gpirs_hw.synthesis import floorplan


def cell(kind, *bits):
    return {"type": kind, "attributes": {}, "connections": {"A": [*bits, "0"]}}


def test_the_sites_are_those_of_the_part():
    rams, multipliers = ({*floorplan.SITES[kind]} for kind in ("DP16KD", "MULT18X18D"))
    assert (len(rams), len(multipliers)) == (CAPACITY["bram"], CAPACITY["dsp"])


def test_springs_add_as_conductances_do():
    """Two nets side by side, and beside them a path of three in a row."""
    cells = cell("DP16KD", 2, 3, 4), cell("LUT4", 4, 5), cell("LUT4", 5, 6), cell("DP16KD", 2, 3, 6)
    stiffness = floorplan.springs(dict(enumerate(cells)), np.array([0, 3]))
    assert stiffness == pytest.approx(np.array([[0, 7 / 3], [7 / 3, 0]]))


def test_blocks_that_share_logic_end_near_each_other_on_sites_of_their_own():
    cells, nets = {}, count(3)
    hubs = [cell("LUT4") for _ in range(8)]
    for n in range(8 * 6):  # dealt in turn, so that the netlist's order is no help
        cells[n] = cell("DP16KD" if n < 32 else "MULT18X18D", 2, net := next(nets))
        hubs[n % 8]["connections"]["A"].append(net)
    cells |= {f"hub{n}": hub for n, hub in enumerate(hubs)}
    cells |= {f"clocked{n}": cell("TRELLIS_FF", 2) for n in range(floorplan.MOST_FANOUT)}
    floorplan.pin(cells, seed=1)

    names = [cells[n]["attributes"]["BEL"] for n in range(48)]
    assert len({*names}) == 48
    assert ["EBR" in name for name in names] == [True] * 32 + [False] * 16
    assert not hubs[0]["attributes"]
    places = np.array([re.findall(r"\d+", name)[:2] for name in names], int).reshape(6, 8, 2)
    assert np.ptp(places, axis=0).sum(axis=1).max() <= 24  # of a part that is 126 by 95
