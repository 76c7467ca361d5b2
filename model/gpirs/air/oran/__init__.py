"""Precoders on an O-RAN fronthaul: control-plane messages with section extension 11."""

from gpirs.air.oran.compression import Weights, compress, quantize
from gpirs.air.oran.reader import Capture, read, unpack
from gpirs.air.oran.writer import Fronthaul, pack, write

__all__ = [
    "Capture",
    "Fronthaul",
    "Weights",
    "compress",
    "pack",
    "quantize",
    "read",
    "unpack",
    "write",
]
