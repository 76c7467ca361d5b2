"""A finished reproduction, and the folder it is written to."""

import dataclasses
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from gpirs import Config
from gpirs_sim import folders, plots, statistics
from gpirs_sim.records import json_text, plain
from gpirs_sim.reproduce import claims, figures, tables
from gpirs_sim.reproduce.measure import SCORES, Results
from gpirs_sim.reproduce.plan import PAPER, WMMSE, Effort
from gpirs_sim.reproduce.traces import Convergence
from gpirs_sim.statistics import Estimate

VERSION = 1
RECORD_FILE = "results.json"
NOTE = (
    "± is a 95% confidence interval. Ratios are of mean sum rates, on the same draws.\n"
    '"Agrees" means that the interval holds the paper\'s number; with few draws that says little.'
)


@dataclass(frozen=True)
class Reproduction:
    effort: Effort
    seed: int
    config: Config
    results: Results
    convergence: list[Convergence]

    def tables(self) -> list[tables.Table]:
        return tables.tables(self.results, self.convergence)

    def record(self) -> dict[str, Any]:
        """The settings, the claims and every point's means, in JSON's types."""
        return {
            "version": VERSION,
            "gpirs": metadata.version("gpirs"),
            "seed": self.seed,
            "effort": dataclasses.asdict(self.effort),
            "config": self.config.to_dict(),
            "claims": [
                {"claim": claim.text, "paper": claim.gain}
                | {s: _pair(claim.measured(self.results, PAPER, s)) for s in SCORES}
                for claim in claims.measurable(self.results)
            ],
            "time_shares": [
                {"size": case.size, "paper": share}
                | {"measured": _pair(claims.time_share(self.results, case, PAPER))}
                for case, share in claims.TIME_SHARES.items()
                if self.results.draws(case, WMMSE)
            ],
            "points": [
                {"case": dataclasses.asdict(case), "method": dataclasses.asdict(method)}
                | {"draws": len(records)}
                | {key: _pair(statistics.mean(records[key])) for key in (*SCORES, "iterations")}
                for (case, method), records in self.results.items()
            ],
        }

    def save(self, folder: Path) -> list[Path]:
        """Write the figures, the tables and the record. All of them, or none."""
        files: dict[str, bytes] = {}
        for name, figure in figures.figures(self.results, self.convergence):
            files |= plots.for_print(name, figure)
        page = [f"# GPI-RS reproduced\n\n{NOTE}\n", *(table.markdown() for table in self.tables())]
        page += [f"![{name}]({name})\n" for name in files if name.endswith(".svg")]
        files["report.md"] = "\n".join(page).encode()
        files[RECORD_FILE] = json_text(self.record()).encode()
        return folders.replace_all(folder, files)


def _pair(estimate: Estimate) -> dict[str, float | None]:
    return plain(estimate._asdict())
