"""Estimates and QAM into a core and a beamformer, and each user's symbols out of its receiver."""

from pathlib import Path

import numpy as np
import pytest

from gpirs import Config, radio
from gpirs.air.carrier import Carrier
from gpirs.air.samples import transmit
from gpirs_hw import Beamformer, Radio
from gpirs_sim.cosim.design import Design
from gpirs_sim.cosim.simulators import Simulator

SLOTS, SUBBANDS, SYMBOLS, USERS, ANTENNAS = 2, 3, 14, 2, 4
SNR_DB, ERROR_VAR = 40, 2e-3
SIDES = 2, 4, 4  # QPSK for the common stream, and 16-QAM for each user


@pytest.mark.long
def test_each_user_cancels_the_common_stream_and_recovers_its_symbols(need, monkeypatch):
    rng, shape = np.random.default_rng(0), (SLOTS, SUBBANDS, USERS, ANTENNAS)
    # Two users in line of sight, a beamwidth apart, whom the base station knows with an error.
    angles = rng.uniform(0, 2 * np.pi, (*shape[:2], 1, 1)) + np.array([[0], [1.3]])
    estimates = np.exp(1j * angles * np.arange(ANTENNAS))
    channels = estimates + rng.normal(0, np.sqrt(ERROR_VAR / 2), (*shape, 2)) @ [1, 1j]

    config = Config(errors="white")
    core = Radio(ANTENNAS, USERS, config=config)
    beamformer = Beamformer(ANTENNAS, USERS, (), config, 36, carrier=Carrier(2 * SUBBANDS))
    transfers = [radio.pack(core.records, each, SNR_DB, error_var=ERROR_VAR) for each in estimates]
    for slot, transfer in enumerate(transfers):
        transfer["tag"] += 100 * slot

    monkeypatch.syspath_prepend(Path(__file__).parent)
    harness = f"`define DATA {32 * 12}\n" + Path(__file__).with_name("downlink.v").read_text()
    source = Design.export(core).source + Design.export(beamformer).source
    orders = {"transfers": [each.tobytes() for each in transfers], "channels": channels}
    orders |= {"noise": 10 ** (-SNR_DB / 10), "symbols": SYMBOLS, "sides": SIDES}
    results = []
    Simulator.choose(need("verilator")).run(
        Design(source, "gpirs_core", 64, harness), "downlink_bench", orders, results.append
    )

    assert len(results) == SLOTS, results
    count = (SYMBOLS - 1) * SUBBANDS * 24 * USERS
    for slot, (result, transfer) in enumerate(zip(results, transfers, strict=True)):
        common, own, uncancelled = result.wrong
        assert (common, own) == (0, 0)
        assert uncancelled > count / 2
        assert result.users == [100 * slot + band << 8 for band in range(SUBBANDS)]  # no flag
        precoders, _ = radio.unpack(radio.exchange(core.records, transfer))
        assert np.array_equal(result.radiated, transmit(precoders, result.sent))
