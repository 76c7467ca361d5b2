from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpirs_sim.cosim.design import Design, top_modules

INNER = "module a(input s_axis_tdata); endmodule\n"


@pytest.mark.parametrize(
    ("text", "tops"),
    [
        (INNER + "module helper(x); wire s_axis_tdata; endmodule", ["a"]),
        (INNER + "module b(s_axis_tdata); a u (.x(y)); endmodule", ["b"]),
        (INNER + "module b #(parameter N=1) (s_axis_tdata);a#(N) u(); endmodule", ["b"]),
        (INNER + "module \\b//c (s_axis_tdata); \\a  \\u$1  (); endmodule", ["b//c"]),
        (INNER + "// module b(s_axis_tdata);\n/* module c(s_axis_tdata); */", ["a"]),
        (INNER + 'module b(s_axis_tdata); wire a; initial $x(" a u ("); endmodule', ["a", "b"]),
        ("(* keep *)module a(s_axis_tdata); endmodule", ["a"]),
    ],
)
def test_the_top_module_is_found(text, tops):
    assert top_modules(text) == tops


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "no Verilog module with the port"), (INNER + INNER.replace(" a(", " b("), r"\(a, b\)")],
)
def test_a_file_without_one_top_is_refused(tmp_path, text, message):
    (tmp_path / "f.v").write_text(text)
    with pytest.raises(ValueError, match=message):
        Design.load(tmp_path / "f.v")


PIECES = [b"module ", b"a", b"(s_axis_tdata)", b";", b"\\", b"/*", b"*/", b"//", b'"', b"\n", b" "]


@given(pieces=st.lists(st.sampled_from([*PIECES, INNER.encode()]) | st.binary(max_size=3)))
def test_any_bytes_give_a_name_from_the_file_or_a_refusal(tmp_path_factory, pieces):
    file = tmp_path_factory.getbasetemp() / "fuzzed.v"
    file.write_bytes(b"".join(pieces))
    with suppress(ValueError):
        top = Design.load(file).top
        assert top.encode("latin-1") in file.read_bytes()
        assert top.split() == [top]
