import pytest

import gpirs
from gpirs_hw import Core, Radio
from gpirs_hw.budget.estimate import estimate
from gpirs_sim.study import Study, tune
from gpirs_sim.study.search import tuner

CHANNEL = gpirs.channels.rayleigh(256, 2, 2).channel
WHITE = gpirs.Config(errors="white")


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(tuner, "FIRST_WIDTHS", (9, 14))
    monkeypatch.setattr(tuner, "ITERATIONS", [1, 3, 8])
    monkeypatch.setattr(tuner, "MOST_ROUNDS", 1)
    monkeypatch.setattr(tuner, "MOST_CONFIRMATIONS", 2)
    monkeypatch.setattr(tuner, "OTHER_LANES", ())


def tuned(channel=CHANNEL, max_loss=2, config=WHITE, **goal):
    study = Study(channels=channel, snr_db=20, max_loss=max_loss, config=config)
    return tune(study, workers=1, **goal)


def lost(channel, snr_db, config):
    fixed = gpirs.solve(channel, snr_db, config=config).sum_rate.mean()
    return 100 * (1 - fixed / gpirs.solve(channel, snr_db, method="paper").sum_rate.mean())


def test_the_best_is_the_cheapest_within_the_budget_at_each_snr_and_holds_on_the_other_half():
    found = tuned(max_loss=1.5, snr_db=[40, 0])
    best = found.best
    assert found.met
    for half, losses in (CHANNEL[:128], best.losses), (CHANNEL[128:], best.fresh_losses):
        assert list(losses) == [0, 40]
        for snr_db, loss in losses.items():
            assert loss.value == pytest.approx(lost(half, snr_db, best.config))
            assert loss.value <= 1.5
    assert best.cycles == Core(2, 2, config=best.config).latency()
    cheaper = [
        c for c in found.candidates if c.area.share * c.cycles < best.area.share * best.cycles
    ]
    assert all(max(loss.high for loss in c.losses.values()) > 1.5 for c in cheaper)
    assert any(min(loss.high for loss in c.losses.values()) <= 1.5 for c in cheaper)


@pytest.mark.long
def test_the_search_shortens_what_the_channels_do_not_need(monkeypatch):
    monkeypatch.setattr(tuner, "FIRST_WIDTHS", (14,))
    monkeypatch.setattr(tuner, "STEPPED", ("error_series", "log_fraction"))
    monkeypatch.setattr(tuner, "MOST_ROUNDS", 2)
    best, usual = tuned(config=gpirs.Config(), max_loss=5).best.config, gpirs.Config(width=14)
    assert best.error_series == usual.error_factors() - 1
    assert best.log_fraction == usual.log_fraction - 1


@pytest.mark.long
def test_area_or_cycles_alone_can_be_saved_and_cycles_capped():
    least = tuned(cheapest="area")
    assert least.best.area.share == min(c.area.share for c in least.candidates if c.loss.high <= 2)
    fastest = tuned(cheapest="cycles")
    assert fastest.best.cycles == min(c.cycles for c in fastest.candidates if c.loss.high <= 2)
    assert not tuned(max_cycles=10).met


@pytest.mark.parametrize("kind", [Core, Radio])
@pytest.mark.long
def test_a_rate_gets_the_core_that_generate_would_build(kind, tmp_path):
    found = tuned(per_slot=200, clock_mhz=80, interface="frames" if kind is Core else "radio")
    unit = kind.sustaining(2, 2, config=found.best.config, per_slot=200, clock_mhz=80)
    assert found.met
    assert (found.best.cycles, found.best.interval) == (unit.latency(), unit.interval())
    assert found.best.area == estimate(unit)
    assert 200 * found.best.interval <= 500 * 80 < 200 * found.candidates[-1].interval
    assert found.best.area.share <= found.candidates[1].area.share
    assert "least area found for 200 a slot" in found.save(tmp_path)[-1].read_text("utf-8")


def test_a_rate_out_of_reach_is_not_called_met():
    found = tuned(per_slot=10**5, interface="radio")
    assert not found.met
    assert "at most" in found.conclusions[1]


def test_what_fails_on_fresh_problems_is_not_called_met():
    easy_then_hard = CHANNEL * ([[[0.1]]] * 128 + [[[30]]] * 128)
    found = tuned(easy_then_hard, config=gpirs.Config(revision=1), snr_db=[15, 20])
    assert found.best.loss.high <= 2 < found.best.fresh_loss.value
    assert not found.met


def test_there_must_be_problems_to_confirm_on():
    with pytest.raises(ValueError, match="as many to confirm on"):
        tune(Study(channels=CHANNEL, count=200))
