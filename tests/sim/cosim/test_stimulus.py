import numpy as np

from gpirs_hw import Core, Status
from gpirs_sim.cosim import compare, stimulus


def test_drawn_problems_span_0_to_40_db(small_core):
    problems = stimulus.drawn(small_core.layout, 5)
    assert np.allclose(-10 * np.log10(problems.noise), [40, 30, 20, 10, 0])


def test_the_stress_reaches_every_status_and_several_iteration_counts():
    core = Core(3, 2)
    codes = stimulus.input_codes(core, stimulus.drawn(core.layout, 4))
    bursts = list(stimulus.stress(core, codes, seed=0))
    frames = [compare.codes(frame) for b in bursts if not b.reset_after for frame in b.frames]
    status, iterations = core.framing.answers(frames)[:, -1].T
    assert 0 in status
    assert all((status & flag.value).any() for flag in ~Status.UNMET)  # it takes no floors
    assert {1, 2, core.config.iterations} <= set(iterations.tolist())
    assert {-(2**31), 2**31 - 1, -(2**17), 2**17 - 1} <= set(np.concatenate(frames).flat)

    loading, computing, sending = (b.reset_after for b in bursts if b.reset_after)
    first_out = core.latency(1) - core.framing.words_out
    assert 0 < loading <= core.framing.words_in < computing <= first_out < sending
