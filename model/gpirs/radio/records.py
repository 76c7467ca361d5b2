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
from gpirs.algorithm.programs import Parts
from gpirs.arrays.formats import Field, Format
from gpirs.problem import inputs
from gpirs.problem.config import Config, checked_config
from gpirs.problem.layout import Groups, Layout

VERSION = 1  # of records with none of the fields that came later; the identity's top byte
EXTENDED_VERSION = 2
BUS_WIDTHS = (32, 64, 128, 256, 512)
WORD_BYTES = 4
ALIGNMENT = max(BUS_WIDTHS) // 8

PRECODER_FRACTION = 15  # and of the combiners
RATE_FRACTION = 16  # and of the margin
CAP_FRACTION = inputs.INPUTS["user_max_rate"].fraction
MAX_SHIFT = 15  # a covariance then reaches the square of a full-scale sample


class Status(IntFlag):
    """The flags of an answer."""

    SATURATED = 1  # an input or a signal reached the end of its range
    TOO_SHORT = 2  # bytes were missing and taken as zero, or no problem was marked `last`
    TOO_LONG = 4  # the transfer went on after this problem, and the rest was dropped
    WRONG_IDENTITY = 8  # the problem was packed for another core, and ended its transfer
    UNMET = 16  # the margin is negative: some user is short of its min_rate


class Records:
    """The records of one size and configuration, as NumPy structured types.

    further: the rows of `INPUTS` that this core takes besides the weight and the cap. Each has a
             16-bit field for each user, which holds the table's code.
    """

    def __init__(
        self,
        antennas: int = 6,
        users: int = 4,
        groups: Groups = (),
        config: Config | None = None,
        *,
        user_antennas: int = 1,
        rank: int = 1,
        parts: Parts | None = None,
    ) -> None:
        self.layout = Layout(antennas, users, groups, user_antennas, rank)
        self.config = configured(self.layout, config, parts).resolved(self.layout)
        if not self.config.arithmetic.live:
            raise ValueError(
                "the radio interface needs revision 2 or later, and this configuration is of "
                "revision 1; set revision = 3, or use the interface frames"
            )
        self.white = self.config.errors == "white"
        self.further = inputs.fields(self.layout, self.config)

    @property
    def version(self) -> int:
        """Of the format."""
        extended = self.further or self.layout.user_antennas > 1
        return EXTENDED_VERSION if extended else VERSION

    @cached_property
    def identity(self) -> int:
        """The format's version, over 24 bits of a checksum of all that decides an answer's bits."""
        settings = {k: v for k, v in self.config.to_dict().items() if k != "version"}
        size = self.layout.antennas, self.layout.users, self.layout.groups
        text = fingerprint(self.config, self.program) or json.dumps(
            [*size, settings], sort_keys=True
        )
        return self.version << 24 | zlib.crc32(text.encode()) & 0xFFFFFF

    @property
    def row(self) -> int:
        """The entries of one user's channel, which are scaled together."""
        return self.layout.user_antennas * self.layout.antennas

    @property
    def triangle(self) -> int:
        """The entries of one user's covariance in a record."""
        antennas = self.layout.antennas
        return 0 if self.white else antennas * (antennas + 1) // 2

    @cached_property
    def problem(self) -> np.dtype:
        user: list[Any] = [("exponent", "i1"), ("shift", "u1"), ("active", "<u2")]
        user += [("weight", "<u2"), ("cap", "<u2")]
        user += [(row.field, "<u2") for row in self.further]
        user += [("spare", "<u2")] * (len(self.further) % 2)
        user += [("variance", "<u4")] * self.white
        user += [("channel", "<i2", (*self.layout.channel_shape[1:], 2))]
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
            *map(_answer_field, self.program.outputs),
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
        names = ["identity", "tag"]
        for field in self.program.outputs:
            shape = self.answer[field.name].shape[: None if field.logarithmic else -1]
            names += [f"{field.name}{list(index) or ''}" for index in np.ndindex(shape)]
        return [*names, "status"] + ["padding"] * (self.words_out - len(names) - 1)


def configured(layout: Layout, config: Config | None, parts: Parts | None) -> Config:
    """A core's configuration, checked. Users with several antennas have white errors by default."""
    if config is None and layout.user_antennas > 1:
        config = Config(errors="white")
    config = checked_config(config, parts)
    config.check(layout)
    return config


def fingerprint(config: Config, program: Any) -> str | None:
    """What tells a variant from the stock algorithm, in the revisions that have variants."""
    return None if "parts" in config.arithmetic.lacks else str(program.fingerprint)


def _answer_field(field: Field) -> tuple[str, str, tuple[int, ...]]:
    """Each of the core's output words is one word here too. A lone number is no array."""
    if field.logarithmic:
        return field.name, "<i4", field.shape * (len(field.slots) > 1)
    if field.hermitian or field.format.range > 0:
        raise ValueError(
            f"the output {field.name!r} has no place in a record, whose complex values are in no "
            'triangle and below 1; narrow it to the signal "output", or use the interface frames'
        )
    return field.name, "<i2", (*field.shape, 2)


def _padded(*fields: Any) -> np.dtype:
    """The padding is a field, since NumPy copies no byte that lies outside one."""
    spare = -np.dtype(list(fields)).itemsize % ALIGNMENT
    return np.dtype([*fields, ("padding", "<u4", (spare // WORD_BYTES,))])
