"""`python -m gpirs_sim` is the `gpirs` command."""

import sys

from gpirs_sim.cli import main

if __name__ == "__main__":
    sys.exit(main())
