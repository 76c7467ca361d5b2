"""The bytes of a problem and of its answer. docs/radio.md gives the meaning of each field.

A transfer is records end to end, little-endian. Each is padded to the widest bus, so that it starts
on a beat and the bytes are the same on every bus.
"""

import json
import zlib
from enum import IntFlag
from functools import cached_property
from typing import Any

import numpy as np

from gpirs.algorithm import programs
from gpirs.arrays.formats import Format
from gpirs.problem.config import Config, checked_config
from gpirs.problem.layout import Groups, Layout

VERSION = 1  # of this format; the identity's top byte
BUS_WIDTHS = (32, 64, 128, 256, 512)
WORD_BYTES = 4
ALIGNMENT = max(BUS_WIDTHS) // 8

PRECODER_FRACTION = 15
RATE_FRACTION = 16
CAP_FRACTION = 8
MAX_SHIFT = 15  # a covariance then reaches the square of a full-scale sample


class Status(IntFlag):
    """The flags of an answer."""

    SATURATED = 1  # an input or a signal reached the end of its range
    TOO_SHORT = 2  # bytes were missing and taken as zero, or no problem was marked `last`
    TOO_LONG = 4  # the transfer went on after this problem, and the rest was dropped
    WRONG_IDENTITY = 8  # the problem was packed for another core, and ended its transfer


class Records:
    """The records of one size and configuration, as NumPy structured types."""

    def __init__(
        self, antennas: int = 6, users: int = 4, groups: Groups = (), config: Config | None = None
    ) -> None:
        self.layout = Layout(antennas, users, groups)
        self.config = checked_config(config).resolved(self.layout)
        if self.config.revision == 1:
            raise ValueError(
                "the radio interface needs revision 2, and this configuration is of revision 1; "
                "set revision = 2, or use the interface frames"
            )
        self.white = self.config.errors == "white"

    @cached_property
    def identity(self) -> int:
        """The format's version, over 24 bits of a checksum of all that decides an answer's bits."""
        settings = {k: v for k, v in self.config.to_dict().items() if k != "version"}
        size = self.layout.antennas, self.layout.users, self.layout.groups
        text = json.dumps([*size, settings], sort_keys=True)
        return VERSION << 24 | zlib.crc32(text.encode()) & 0xFFFFFF

    @property
    def triangle(self) -> int:
        """The entries of one user's covariance in a record."""
        antennas = self.layout.antennas
        return 0 if self.white else antennas * (antennas + 1) // 2

    @cached_property
    def problem(self) -> np.dtype:
        user: list[Any] = [("exponent", "i1"), ("shift", "u1"), ("active", "<u2")]
        user += [("weight", "<u2"), ("cap", "<u2")]
        user += [("variance", "<u4")] * self.white
        user += [("channel", "<i2", (self.layout.antennas, 2))]
        user += [("covariance", "<i2", (self.triangle, 2))] * (not self.white)
        return _padded(
            ("identity", "<u4"),
            ("iterations", "<u2"),
            ("last", "<u2"),
            ("tag", "<u4"),
            ("noise", "<u4"),
            ("users", user, (self.layout.users,)),
        )

    @cached_property
    def answer(self) -> np.dtype:
        return _padded(
            ("identity", "<u4"),
            ("tag", "<u4"),
            ("precoders", "<i2", (self.layout.antennas, self.layout.streams, 2)),
            ("rates", "<i4", (self.layout.streams,)),
            ("status", "<u2"),
            ("iterations", "<u2"),
        )

    @property
    def words_in(self) -> int:
        return self.problem.itemsize // WORD_BYTES

    @property
    def words_out(self) -> int:
        return self.answer.itemsize // WORD_BYTES

    @cached_property
    def program(self) -> Any:
        """The program of the core behind the interface."""
        return programs.core(self.layout, self.config)

    def format(self, name: str) -> Format:
        """How that core stores one of its inputs or outputs."""
        fields = *self.program.inputs, *self.program.outputs
        return next(field.format for field in fields if field.name == name)

    def word_names(self) -> list[str]:
        """A name for each word of an answer, such as precoders[2, 0]."""
        antennas, streams = self.layout.antennas, self.layout.streams
        names = ["identity", "tag"]
        names += [f"precoders[{n}, {s}]" for n, s in np.ndindex(antennas, streams)]
        names += [*(f"rates[{s}]" for s in range(streams)), "status"]
        return names + ["padding"] * (self.words_out - len(names))


def _padded(*fields: Any) -> np.dtype:
    """The padding is a field, since NumPy copies no byte that lies outside one."""
    spare = -np.dtype(list(fields)).itemsize % ALIGNMENT
    return np.dtype([*fields, ("padding", "<u4", (spare // WORD_BYTES,))])
