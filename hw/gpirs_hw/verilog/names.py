"""What a module may be called."""

import re
from importlib import resources

MAX_NAME = 100  # it also opens the names of files, submodules and C symbols


def check_name(name: str) -> str:
    """`name`, if it can be a module in Verilog and SystemVerilog, and a prefix in C."""
    if not (isinstance(name, str) and re.fullmatch("[A-Za-z][A-Za-z0-9_]*", name)):
        raise ValueError(
            f"the name {name!r} is no Verilog identifier that C accepts too; use a letter followed "
            "by letters, digits and underscores, such as gpirs_core"
        )
    if len(name) > MAX_NAME:
        raise ValueError(f"the name has {len(name)} characters; use at most {MAX_NAME}")
    if name in resources.files(__package__).joinpath("keywords.txt").read_text().split():
        raise ValueError(
            f"the name {name!r} is a Verilog or SystemVerilog keyword; try {name}_core"
        )
    return name
