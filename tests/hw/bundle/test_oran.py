"""The C header's fronthaul messages, against those of gpirs.oran, which tshark checks."""

import itertools
import struct
import subprocess

import numpy as np
import pytest

from gpirs import Config
from gpirs.air import oran
from gpirs_hw import Core, Radio
from gpirs_hw.bundle import contents

# It reads a link's settings and the answers, and writes each frame after its length. Every buffer
# has exactly its stated size, so that the sanitizer sees any byte beyond.
DRIVER = r"""
#include <stdio.h>
#include <stdlib.h>
#include "unit.h"

int main(void)
{
    uint32_t given[8];
    while (fread(given, sizeof given, 1, stdin) == 1) {
        unit_oran_link link = UNIT_ORAN_DEFAULTS;
        unit_oran_weights *weights = (unit_oran_weights *)malloc(given[0] * sizeof *weights);
        uint8_t *frame;
        if (given[2]) {
            link.bits = (uint8_t)given[2], link.bundle = (uint8_t)given[3];
            link.resource_blocks = (uint16_t)given[4], link.frame_bytes = (uint16_t)given[5];
            link.vlan = (uint16_t)given[6], link.stream_id = (uint16_t)given[7];
        }
        for (uint32_t band = 0; band < given[0]; band++) {
            WORD answer[UNIT_WORDS_OUT];
            if (fread(answer, sizeof answer, 1, stdin) != 1) return 1;
            unit_oran_compress(&link, answer, weights + band);
        }
        frame = (uint8_t *)malloc(link.frame_bytes);
        for (uint32_t stream = 0; stream <= UNIT_STREAMS; stream++)
            for (uint32_t message = 0; message <= unit_oran_messages(&link); message++) {
                size_t bytes = unit_oran_frame(&link, weights, given[1], stream, message, frame);
                if (bytes) printf("%c%c", (int)(bytes >> 8), (int)(bytes & 255));
                fwrite(frame, 1, bytes, stdout);
            }
        free(frame), free(weights);
    }
    return 0;
}
"""
SETTINGS = "bits", "bundle", "resource_blocks", "frame_bytes", "vlan", "stream_id"


def answers(unit, count, rng):
    """Answers with weights of every magnitude, as bytes, and their precoders."""
    radio, layout = isinstance(unit, Radio), unit.layout
    fraction = 15 if radio else unit.framing.program.outputs[0].format.fraction
    shape = count, layout.antennas, layout.streams
    codes = rng.integers(-(1 << fraction), 1 << fraction, (*shape, 2))
    codes >>= rng.integers(fraction, size=(count, 1, layout.streams, 1))
    codes[0, 0, :2] = [[-(1 << fraction), (1 << fraction) - 1], [0, -1]]
    if radio:
        words = np.zeros(count, unit.records.answer)
        words["precoders"] = codes
    else:
        words = np.zeros((count, unit.framing.words_out, 2), "<i4")
        words[:, : codes[0].size // 2] = codes.reshape(count, -1, 2)
    return words.tobytes(), codes @ [1, 1j] / 2**fraction


@pytest.mark.parametrize(
    ("kind", "antennas", "width", "language"),
    [(Radio, 8, 18, "c99"), (Radio, 5, 18, "c++11"), (Core, 3, 20, "c99"), (Core, 2, 12, "c99")],
)
def test_the_header_packs_the_same_bytes(kind, antennas, width, language, tool, tmp_path):
    unit = kind(antennas, 2, config=Config(iterations=1, errors="white", width=width))
    template = "radio/header.h.j2" if kind is Radio else "frames/header.h.j2"
    header = (
        contents.environment().get_template(template).render(contents.values(unit, "unit", 100))
    )
    (tmp_path / "unit.h").write_text(header)
    (tmp_path / "main.c").write_text(DRIVER)
    flags = [f"-std={language}", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
    flags += ["-fsanitize=address,undefined", "-fno-sanitize-recover"]
    flags += [f"-DWORD=uint{32 if kind is Radio else 64}_t"]
    compiler = tool("gcc" if language == "c99" else "g++")
    subprocess.run([compiler, *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)

    rng, sent, expected = np.random.default_rng(0), b"", b""
    cases = [(137, 0, None), (300, 7, (2, 1, 300, 9600, 0, 0)), (2, 1, (9, 255, 300, 99, 0, 0))]
    cases += [(9, 5119, (bits, 4, 33, 60 + 7 * bits, bits % 2, 258)) for bits in range(2, 17)]
    refused = [(17, 2, 4, 1500), (0x80, 2, 4, 1500), (9, 0, 4, 1500), (9, 2, 4, 20), (9, 2, 0, 99)]
    for count, slot, link in itertools.chain(cases, ((2, 0, (*r, 0, 0)) for r in refused)):
        words, precoders = answers(unit, count, rng)
        sent += struct.pack("<8I", count, slot, *(link or [0] * 6)) + words
        if (count, slot, link) in cases:
            options = {k: v for k, v in zip(SETTINGS, link or (), strict=False) if v}
            frames = oran.pack(precoders, slot=slot, **options)
            expected += b"".join(len(frame).to_bytes(2) + frame for frame in frames)
    run = subprocess.run(tmp_path / "main", input=sent, capture_output=True, timeout=60)
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout == expected
