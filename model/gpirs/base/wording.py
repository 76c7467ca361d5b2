"""How values are spelt in messages, reports and generated files."""

import re
from collections.abc import Iterable


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def format_groups(groups: Iterable[Iterable[int]]) -> str:
    """[(0, 1), (2, 3)] as `0,1/2,3`, which --groups reads."""
    return "/".join(",".join(map(str, group)) for group in groups)


def encodable(text: str) -> str:
    """Python holds a file name's undecodable bytes as surrogates, which UTF-8 cannot write."""
    return re.sub("[\ud800-\udfff]", "\ufffd", text)
