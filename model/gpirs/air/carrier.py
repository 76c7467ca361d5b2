"""The grid of a slot, and which part of it each precoder serves."""

from dataclasses import dataclass

from gpirs.base.limits import check_count

SUBCARRIERS_PER_BLOCK = 12
SLOT_SYMBOLS = 14
FULL_CARRIER = 273  # resource blocks in 100 MHz, at a subcarrier spacing of 30 kHz
MAX_RESOURCE_BLOCKS = 1024  # that a fronthaul message can number
MAX_BUNDLE = 255  # likewise


@dataclass(frozen=True)
class Carrier:
    """A slot of `symbols` OFDM symbols, in which each `bundle` of resource blocks is a sub-band.

    The last sub-band is short if the bundles do not come out even.
    """

    resource_blocks: int = FULL_CARRIER
    bundle: int = 2
    symbols: int = SLOT_SYMBOLS

    def __post_init__(self) -> None:
        limits = {"bundle": MAX_BUNDLE, "symbols": SLOT_SYMBOLS}
        for name, most in (limits | {"resource_blocks": MAX_RESOURCE_BLOCKS}).items():
            object.__setattr__(self, name, check_count(name, getattr(self, name), most))

    @classmethod
    def of(cls, subbands: int, bundle: int = 2, resource_blocks: int | None = None) -> "Carrier":
        """The carrier with so many sub-bands: by default whole ones, or 100 MHz if that fits."""
        full = cls(bundle=bundle)
        if resource_blocks is None:
            resource_blocks = FULL_CARRIER if subbands == full.subbands else subbands * full.bundle
            if resource_blocks > MAX_RESOURCE_BLOCKS:
                raise ValueError(
                    f"{subbands:,} sub-bands of {bundle} resource blocks are more than the "
                    f"{MAX_RESOURCE_BLOCKS:,} that a carrier can have. The last batch axis counts "
                    "the sub-bands, and the axes before it the slots: reshape the batch"
                )
        carrier = cls(resource_blocks, bundle)
        if carrier.subbands != subbands:
            raise ValueError(
                f"{resource_blocks} resource blocks in bundles of {bundle} make {carrier.subbands} "
                f"sub-bands, but the last batch axis has {subbands}; change either"
            )
        return carrier

    @property
    def subbands(self) -> int:
        return -(-self.resource_blocks // self.bundle)

    @property
    def subcarriers(self) -> int:
        return self.resource_blocks * SUBCARRIERS_PER_BLOCK

    @property
    def subband_subcarriers(self) -> int:
        """Of a whole sub-band."""
        return min(self.bundle, self.resource_blocks) * SUBCARRIERS_PER_BLOCK
