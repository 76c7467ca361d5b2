"""Hand the contents of large memories to Yosys as files.

It reads them faster through `$readmemh` than from `initial` blocks.
"""

import re
from pathlib import Path

LARGE = 4096  # words

_CONTENTS = re.compile(
    r"^(?:  initial begin\n(?:    (\S+ ?)\[\d+\] = \d+'[hd]\w+;\n)+  end\n)+", re.MULTILINE
)


def move_contents(verilog: str, folder: Path) -> str:
    """The same design, to be read in `folder`, into which the contents are written."""

    def replace(block: re.Match[str]) -> str:
        numbers = re.findall(r"'([hd])(\w+);", block[0])  # Yosys writes 32 bits in decimal
        words = [digits if base == "h" else f"{int(digits):x}" for base, digits in numbers]
        if len(words) < LARGE:
            return block[0]
        name = f"memory{block.start()}.hex"
        (folder / name).write_text("\n".join(words) + "\n")
        return f'  initial $readmemh("{name}", {block[1]});\n'

    return _CONTENTS.sub(replace, verilog)
