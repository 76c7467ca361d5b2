"""The designs with the frames interface: the whole precoder, and the block update alone.

A unit is a traced program on a machine. Its revision names the module that builds that machine:
`live`, or `gpirs_hw.revision1.unit`, which answers the same questions.
"""

from gpirs_hw.units.block import BlockUpdate
from gpirs_hw.units.core import MAX_PER_SLOT, Core
from gpirs_hw.units.live import MAX_COVARIANCE_ENTRIES
from gpirs_hw.units.unit import Unit

__all__ = ["MAX_COVARIANCE_ENTRIES", "MAX_PER_SLOT", "BlockUpdate", "Core", "Unit"]
