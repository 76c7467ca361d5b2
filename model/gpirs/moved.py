"""Released import paths whose code now lies elsewhere. Each gives the very same module."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# A package takes its submodules with it, unless they have a line of their own.
MOVED = {
    "gpirs.algorithm.blocks": "gpirs.algorithm.inverse.blocks",
    "gpirs.algorithm.budgets": "gpirs.algorithm.options.budgets",
    "gpirs.algorithm.neumann": "gpirs.algorithm.inverse.neumann",
    "gpirs.algorithm.nulling": "gpirs.algorithm.inverse.nulling",
    "gpirs.algorithm.precoder": "gpirs.frozen.revision1.precoder",
    "gpirs.algorithm.series": "gpirs.frozen.revision1.series",
    "gpirs.algorithm.signals": "gpirs.frozen.revision1.signals",
    "gpirs.algorithm.spaces": "gpirs.algorithm.options.spaces",
    "gpirs.algorithm.taps": "gpirs.frozen.revision1.taps",
    "gpirs.algorithm.uncertainty": "gpirs.algorithm.options.uncertainty",
    "gpirs.atomic": "gpirs.base.atomic",
    "gpirs.cache": "gpirs.base.cache",
    "gpirs.chebyshev": "gpirs.algorithm.inverse.chebyshev",
    "gpirs.checks": "gpirs.problem.checks",
    "gpirs.config": "gpirs.problem.config",
    "gpirs.definite": "gpirs.problem.definite",
    "gpirs.errors": "gpirs.base.errors",
    "gpirs.files.uncertainty": "gpirs.files.companions",
    "gpirs.fixed.interpreter": "gpirs.frozen.revision1.interpreter",
    "gpirs.fixed.lowering": "gpirs.frozen.revision1.lowering",
    "gpirs.fixed.plan": "gpirs.frozen.revision1.plan",
    "gpirs.fixed.sums": "gpirs.frozen.revision1.sums",
    "gpirs.formats": "gpirs.arrays.formats",
    "gpirs.jit": "gpirs.base.jit",
    "gpirs.layout": "gpirs.problem.layout",
    "gpirs.lazy": "gpirs.base.lazy",
    "gpirs.limits": "gpirs.base.limits",
    "gpirs.oran": "gpirs.air.oran",  # a short name, and no old one
    "gpirs.problems": "gpirs.problem.problems",
    "gpirs.revision1": "gpirs.frozen.revision1",
    "gpirs.scaling": "gpirs.fixed.scaling",
    "gpirs.signals": "gpirs.arrays.signals",
    "gpirs.trace": "gpirs.frozen.revision1.trace",
    "gpirs.transfers": "gpirs.base.transfers",
    "gpirs.twin": "gpirs.frozen.revision1.twin",
    "gpirs.wording": "gpirs.base.wording",
    "gpirs_hw.area": "gpirs_hw.budget.area",
    "gpirs_hw.clock": "gpirs_hw.budget.clock",
    "gpirs_hw.cmodel": "gpirs_hw.bundle.cmodel",
    "gpirs_hw.compiler": "gpirs_hw.revision1.compiler",
    "gpirs_hw.estimate": "gpirs_hw.budget.estimate",
    "gpirs_hw.frames": "gpirs_hw.base.frames",
    "gpirs_hw.geometry": "gpirs_hw.revision1.geometry",
    "gpirs_hw.instructions": "gpirs_hw.revision1.instructions",
    "gpirs_hw.machine": "gpirs_hw.revision1.machine",
    "gpirs_hw.machine.pipeline": "gpirs_hw.base.pipeline",
    "gpirs_hw.pipeline": "gpirs_hw.base.pipeline",
    "gpirs_hw.replicas": "gpirs_hw.base.replicas",
    "gpirs_hw.samples": "gpirs_hw.units.samples",
    "gpirs_hw.sizing": "gpirs_hw.budget.sizing",
    "gpirs_hw.tools": "gpirs_hw.base.tools",
    "gpirs_sim.cli.studies": "gpirs_sim.cli.study_options",
    "gpirs_sim.study.channels": "gpirs_sim.study.planning.channels",
    "gpirs_sim.study.costs": "gpirs_sim.study.search.costs",
    "gpirs_sim.study.decision": "gpirs_sim.study.reporting.decision",
    "gpirs_sim.study.figures": "gpirs_sim.study.reporting.figures",
    "gpirs_sim.study.findings": "gpirs_sim.study.reporting.findings",
    "gpirs_sim.study.goal": "gpirs_sim.study.search.goal",
    "gpirs_sim.study.measure": "gpirs_sim.study.measuring.measure",
    "gpirs_sim.study.page": "gpirs_sim.study.reporting.page",
    "gpirs_sim.study.parts": "gpirs_sim.study.live",
    "gpirs_sim.study.plan": "gpirs_sim.study.planning.plan",
    "gpirs_sim.study.profile": "gpirs_sim.study.measuring.profile",
    "gpirs_sim.study.report": "gpirs_sim.study.reporting.report",
    "gpirs_sim.study.sources": "gpirs_sim.study.planning.sources",
    "gpirs_sim.study.tally": "gpirs_sim.study.measuring.tally",
    "gpirs_sim.study.tuner": "gpirs_sim.study.search.tuner",
    "gpirs_sim.study.tuning": "gpirs_sim.study.search.tuning",
    "gpirs_sim.study.tuning_figures": "gpirs_sim.study.search.figures",
    "gpirs_sim.study.variants": "gpirs_sim.study.revision1",
    "gpirs_sim.study.words": "gpirs_sim.study.reporting.words",
    "gpirs_sim.study.workers": "gpirs_sim.workers",
}


def install() -> None:
    """Go before Python's own finder, which would load a moved package's submodule a second time."""
    if not any(isinstance(finder, _Forwarder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Forwarder())


def attribute(package: str, name: str) -> ModuleType:
    """For a package's `__getattr__`: a module that has left it is still one of its attributes."""
    if f"{package}.{name}" not in MOVED:
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    return importlib.import_module(f"{package}.{name}")


def _new_name(name: str) -> str | None:
    package, _, module = name.rpartition(".")
    if name in MOVED or not package:
        return MOVED.get(name)
    home = _new_name(package)
    return home and f"{home}.{module}"


class _Forwarder:
    """A finder and a loader, as importlib defines them."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        new = _new_name(name)
        return ModuleSpec(name, self, origin=new) if new else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(_new_name(module.__name__)))
