"""What `tune` found, as sentences, tables, a record and files."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gpirs.base import atomic
from gpirs_hw.budget.area import CAPACITY
from gpirs_hw.budget.clock import format_cycles
from gpirs_sim.records import Table, json_text, plain
from gpirs_sim.study.planning.plan import Plan
from gpirs_sim.study.reporting import frontier, page, words
from gpirs_sim.study.results import columns
from gpirs_sim.study.search import figures
from gpirs_sim.study.search.goal import COSTS, Candidate, Goal, uses
from gpirs_sim.study.settings import FORMAT_VERSION

__all__ = ["COSTS", "FILES", "Candidate", "Goal", "Tuning"]

FILES = "candidates.csv", "tuning.json", "tuning.html"
_LEAST = {"area": "least area", "cycles": "fewest cycles", "product": "least area × cycles"}
_COSTS = "cycles", "area", "LUT", "DSP", "RAM"
_SERIES = {"series": "main", "error_series": "errors", "common_series": "common"}
_TRADE_OFF = (
    "Each line is a word length at its best for the cycles. Only those near the best had their "
    "series and logarithms shortened. Area is the mean of the shares of an ECP5-85k's LUTs, DSPs "
    "and block RAMs, as estimated."
)


class Tuning:
    """What `tune` returns.

    met:         whether the budget was met, in the search and on the fresh problems
    best:        the configuration with its losses and costs; if the budget is not met, the nearest
    candidates:  all that were tried, in order of preference
    conclusions: the report's first sentences
    """

    def __init__(
        self,
        plan: Plan,
        goal: Goal,
        best: Candidate,
        tries: int,
        candidates: list[Candidate],
        by_lanes: list[Candidate],
        sized: Sequence[Candidate] = (),
        refusal: str = "",
    ) -> None:
        """`sized` are the candidates that got a core for the rate, or `refusal` says why none."""
        self._plan, self._goal, self._tries = plan, goal, tries
        self._by_lanes, self._sized, self._refusal = by_lanes, sized, refusal
        self._usual = [each for each in candidates if each not in sized] or candidates
        self.met, self.best, self.candidates = goal.met_by(best) and not refusal, best, candidates
        self.conclusions = list(self._conclude())

    def to_dict(self) -> dict[str, Any]:
        """The contents of tuning.json."""
        plan, best = self._plan, self.best
        record = {"version": FORMAT_VERSION, **plan.identity, "channels": plan.source.description}
        record |= self._goal._asdict() | {"met": self.met, "config": best.config.to_dict()}
        record |= {"best": best.to_dict() | columns("fresh_loss", best.fresh_loss)}
        record["best"] |= {"loss_at_p5": best.edge, "excess_max": best.excess, "unmet": best.unmet}
        record["reference"] = plan.reference
        record["by_snr"] = [
            {"snr_db": at, **columns("loss", loss), **columns("fresh_loss", best.fresh_losses[at])}
            for at, loss in best.losses.items()
        ]
        lists = {"trade_off": self._trade_off(), "by_lanes": self._by_lanes}
        record |= {key: [each.to_dict() for each in value] for key, value in lists.items()}
        return plain(record | {"confirmations": self._tries, "conclusions": self.conclusions})

    def save(self, folder: atomic.StrPath) -> list[Path]:
        """Write the report's three files and its figures. `best.config.save` writes the rest."""
        plan, sections = self._plan, list(self._sections())
        title, setting = f"Tuning: {words.size(plan)}", words.setting(plan, every_scenario=True)
        texts = (
            page.csv_text([each.to_dict() | {"score": plan.score} for each in self.candidates]),
            json_text(self.to_dict()),
            page.html(title, setting, self.conclusions, sections),
        )
        return page.write(
            folder, {**dict(zip(FILES, texts, strict=True)), **page.figure_files(sections)}
        )[: len(FILES)]

    def tables(self) -> list[Table]:
        """The trade-off, the best configuration on other lanes, and its loss at each SNR."""
        lanes = [self._lanes_table()] if self._by_lanes else []
        return [self._trade_off_table(), *lanes, *[self._snr_table()] * (len(self.best.losses) > 1)]

    def _sections(self) -> Iterator[page.Section]:
        plan, best = self._plan, self.best
        if len(best.losses) > 1:
            text = "The whole interval must be within the budget; on fresh problems, the mean."
            figure = figures.by_snr(plan, best)
            yield page.Section("Loss at each SNR", text, figure, self._snr_table(), folded=True)
        text, ringed = _TRADE_OFF, None if self._sized else best
        if self._sized:
            text += " The plots show the usual core, and the table the cores for the rate."
        figure = figures.trade_off(plan, self._usual, best.config.width, ringed, self.met)
        yield page.Section("Loss, cycles and area", text, figure, self._trade_off_table())
        designs = [
            frontier.Design(words.design(c.config), c.loss, 100 * c.area.share, c.interval)
            for c in self._usual
        ]
        figure = frontier.figure(plan, designs, self._goal.clock_mhz)
        table = frontier.table(plan, designs)
        yield page.Section(frontier.TITLE, frontier.TEXT, figure, table, folded=True)
        if self._by_lanes:
            text = "Lanes trade area for speed and change no bit."
            yield page.Section("Lanes", text, table=self._lanes_table())

    def _trade_off(self) -> list[Candidate]:
        """The cores for the rate, or each width's fastest within the budget or else its nearest."""
        shown = list(self._sized)
        if self._goal.per_slot is None:
            by_speed = sorted(self.candidates, key=self._goal._replace(cheapest="cycles").rank)
            shown = list({c.config.width: c for c in reversed(by_speed)}.values())
        others = [c for c in shown if c.config != self.best.config]
        return sorted([*others, self.best], key=lambda c: (c.config.width, c.cycles))

    def _trade_off_table(self) -> Table:
        series = [name for name in _SERIES if uses(self.best.config, name)]
        rows = [
            [
                f"{c.config.width}/{c.config.log_fraction}{' *' * (c.config == self.best.config)}",
                str(c.config.iterations),
                "/".join(str(getattr(c.config, name)) for name in series),
                f"{c.loss:z.2f}",
                *_costs(c),
            ]
            for c in self._trade_off()
        ]
        worst = " at the worst SNR" * (len(self.best.losses) > 1)
        title = (
            f"Loss in % against {self._plan.reference_name}{worst}, and "
            f"estimated area in % of an ECP5-85k; {words.score(self._plan)}. Bits: of a word / of "
            f"a logarithm's fraction. Series: {' / '.join(_SERIES[name] for name in series)}"
        )
        return Table(["bits", "iter.", "series", "loss", *_COSTS], rows, title)

    def _lanes_table(self) -> Table:
        rows = [[str(c.lanes), format_cycles(c.interval), *_costs(c)] for c in self._by_lanes]
        return Table(["lanes", "interval", *_COSTS], rows, "The configuration marked *")

    def _snr_table(self) -> Table:
        rows = [
            [words.phrase({"snr_db": at}), f"{loss:z.2f}", f"{self.best.fresh_losses[at]:z.2f}"]
            for at, loss in self.best.losses.items()
        ]
        return Table(["", "search", "fresh problems"], rows, "Its loss in % at each SNR")

    def _conclude(self) -> Iterator[str]:
        best, goal, plan = self.best, self._goal, self._plan
        budget = f"a loss of {goal.max_loss:g}%"
        budget += f" and {goal.max_cycles:,} cycles" if goal.max_cycles else ""
        budget += f" at {words.conditions(point.scenario for point in plan.points)}"
        rate = f" for {goal.per_slot:,} a slot" if goal.per_slot else ""
        design = words.design(best.config)
        if self.met:
            yield f"{design}: the {_LEAST[goal.cheapest]} found{rate} within {budget}."
        else:
            none = f"No configuration{rate} was found and confirmed within {budget}"
            yield f"{none}. Nearest: {design}."
        if self._refusal:
            yield f"For that one, {self._refusal}."

        worst = "At its worst SNR it" if len(best.losses) > 1 else "It"
        earlier = f" It is one of {self._tries} that were tried on them." * (self._tries > 1)
        yield (
            f"{worst} {words.loses(best.loss)} against {plan.reference_name} on the "
            f"{plan.count:,} problems of the search. On as many fresh ones it "
            f"{words.loses(best.fresh_loss or best.loss)} ({words.score(plan)}).{earlier}"
        )
        floors = "min_rate" in plan.source.asked
        yield from words.risks(best.edge, best.excess, best.unmet if floors else None)
        area, besides = best.area, ", besides the radio interface" * (goal.interface == "radio")
        if any(getattr(area, name) > most for name, most in CAPACITY.items()):
            besides += ", which is more than an ECP5-85k has"
        yield (
            f"With {best.core}, an answer takes {best.cycles:,} "
            f"cycles, and it sustains {goal.sustained(best):,} a slot at an assumed "
            f"{goal.clock_mhz:g} MHz. It needs an estimated {area.lut:,} LUTs, {area.dsp} DSPs and "
            f"{area.bram} block RAMs of an ECP5{besides}."
        )
        names = "error_series", "common_series", "log_fraction"
        rest = words.phrase(
            {name: getattr(best.config, name) for name in names if uses(best.config, name)}
        )
        yield f"It has {rest}. The search tried {len(self.candidates):,} configurations."


def _costs(candidate: Candidate) -> list[str]:
    area = candidate.area
    return [f"{candidate.cycles:,}", f"{100 * area.share:.1f}", *(f"{n:,}" for n in area)]
