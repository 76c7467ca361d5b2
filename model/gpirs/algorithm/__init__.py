"""GPI-RS with bounded iterations, written once for the model, its float twin and the hardware.

Start with `iteration`. Its steps are `directions`, `gains`, `powers`, `best` and `outgoing`; the
rest serves them. docs/algorithm.md derives the formulas.

Complex arrays are `Values`, and lose bits only where they are given a signal's name. Real numbers
are `Logs`, base-2 logarithms: + multiplies them, − divides, and `log_add` adds.
"""

from gpirs.base import lazy

__getattr__ = lazy.loader(__name__, {})
