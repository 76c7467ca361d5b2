"""The radio interface as software sees it: its records, and the core's exact answers to them."""

from gpirs.radio.floats import pack, unpack, values
from gpirs.radio.model import exchange
from gpirs.radio.records import Records, Status

__all__ = ["Records", "Status", "exchange", "pack", "unpack", "values"]
