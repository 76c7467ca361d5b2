"""Every attribute that we write for a vendor's tool, each as that vendor's manual defines it."""

import re
from collections.abc import Sequence

# That no word is used in the cycle of its write: for Yosys, and as Quartus's `ramstyle`. Vivado's
# RW_ADDR_COLLISION is left out. UG901 defines it for a RAM whose read address is registered, and
# ours register the word that they read.
NO_COLLISIONS = '(* no_rw_check = 1, ramstyle = "no_rw_check" *)'

CLOCKS = "clk", "aclk"
RESETS = {"rst": "ACTIVE_HIGH", "aresetn": "ACTIVE_LOW"}
_STREAM = re.compile(r"([sm]_axis\w*)_(t(?:data|keep|last|user|valid|ready))")


def interfaces(ports: Sequence[str]) -> dict[str, list[str]]:
    """The attributes by which Vivado's IP integrator joins a top module's ports into buses (UG994).

    They follow from the ports' names. A module with no AXI4-Stream gets none.
    """
    signals = [found for port in ports if (found := _STREAM.fullmatch(port))]
    if not signals:
        return {}
    marks = {s[0]: [_info("interface:axis", s[1], s[2].upper())] for s in signals}
    associated = ["ASSOCIATED_BUSIF " + ":".join(dict.fromkeys(s[1] for s in signals))]
    for port in filter(RESETS.__contains__, ports):
        marks[port] = [_info("signal:reset", port, "RST"), _parameter(f"POLARITY {RESETS[port]}")]
        associated.append(f"ASSOCIATED_RESET {port}")
    for port in filter(CLOCKS.__contains__, ports):
        marks[port] = [_info("signal:clock", port, "CLK"), _parameter(", ".join(associated))]
    return marks


def _info(kind: str, interface: str, signal: str) -> str:
    return f'(* X_INTERFACE_INFO = "xilinx.com:{kind}:1.0 {interface} {signal}" *)'


def _parameter(text: str) -> str:
    return f'(* X_INTERFACE_PARAMETER = "{text}" *)'
