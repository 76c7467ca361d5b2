"""Bytes on an AXI4-Stream. It imports nothing, since every start of a simulator loads it."""


def beats(sent: bytes, width: int) -> list[int]:
    """A transfer as integers that hold tkeep above tdata. The bytes that it leaves out are ones."""
    size = width // 8
    parts = [sent[start : start + size] for start in range(0, len(sent) or 1, size)]
    return [
        int.from_bytes(part.ljust(size, b"\xff"), "little") | (1 << len(part)) - 1 << width
        for part in parts
    ]
