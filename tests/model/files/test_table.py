import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpirs.base.errors import GpirsWarning
from gpirs.files import load_channels
from gpirs.files.formats.text import parse_number

pytestmark = pytest.mark.filterwarnings("error")

H = np.array([[1 + 2j, 3 - 4j, 0.5j], [-5 + 6j, 7, -1.5 - 1j]])
FIRST, SECOND = "1+2i,3-4i,0+0.5i", "-5+6i,7+0i,-1.5-1i"
PAIRS = "1,2,3,-4,0,0.5\n-5,6,7,0,-1.5,-1"
COLUMNS = "1+2i,-5+6i\n3-4i,7\n0.5i,-1.5-1i"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("table") / "h.csv"

    def read(content, **flags):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_channels(path, **flags).channel

    return read


@pytest.mark.parametrize(
    "text",
    [
        f"{FIRST}\n{SECOND}",
        "1 + 2i   3 - 4i   0 + 0.5i\n-5 + 6i   7 + 0i   -1.5 - 1i",
        "(1+2j),(3+-4j),0.5j\n(-5+6j),(7+0j),(-1.5-1j)",
        "sep=;\n1+2i;3-4i;0,5i\n−5+6i;7;-1,5-i",
        '"1+2i","3-4i","0,5i"\n"-5+6i","7","-1,5-i"',
        f"Measured on 2024-01-02, hall 3\n\nh1,h2,h3\n{FIRST},,\n\n,,\n{SECOND}\n\n",
        f",0,1,2\n0,{FIRST}\n1,{SECOND}",
        f"user,0,1,2\nuser0,{FIRST}\nuser1,{SECOND}",
        f"user,10,20,30\n0,{FIRST}\n1,{SECOND}",
        f",user,0,1,2\n0,1,{SECOND}\n1,0,{FIRST}",
        "1.0 + 2.0im\t3.0 - 4.0im\t0.0 + 0.5im\n-5.0f0 + 6.0f0im\t7 + 0im\t-15.0f-1 - 1.0im",
        f"name,a,b,c,remarks\nAnn,{FIRST},indoors\nBob,{SECOND},outdoors",
        f"ant1,ant2,ant3,notes\n{FIRST},\n{SECOND},",
        f"ant1,ant2,ant3,notes,checked by\n{FIRST}\n{SECOND},,Ann",
        f"name,a,b,c,remarks\nAnn,{FIRST},moved to room 3\nBob,{SECOND}",
        f"ant1,ant2,ant3,Remarks\n{FIRST},2nd floor\n{SECOND},<b>",
        f"place,ant1,ant2,ant3\n,{FIRST}\nindoors,{SECOND}",
        f"notes,drop,ant1,ant2,ant3\n,,{FIRST}\n,,{SECOND}",
        "h1,flag,h2,h3\n1+2i,,3-4i,0.5i\n-5+6i,,7,-1.5-i",
        f"Hall 3\n,,h1,h2,h3\n,,{FIRST}\n,,{SECOND}",
        f"user,h1,h2,h3\n10,{SECOND}\n9,{FIRST}",
        "h10,h8,h9\n0.5i,1+2i,3-4i\n-1.5-i,-5+6i,7",
        f"re,im,re,im,re,im\n{PAIRS}",
        f"# I1,Q1,I2,Q2,I3,Q3\n{PAIRS}",
        f"h0_real,h0_imag,h1_real,h1_imag,h2_real,h2_imag\nV,V,V,V,V,V\n{PAIRS}",
        "im1,im2,im3,re1,re2,re3\n2,-4,0.5,1,3,0\n6,0,-1,-5,7,-1.5",
        f"user1,user2\n{COLUMNS}",
        "UE 1,,UE 2,\nre,im,re,im\n1,2,-5,6\n3,-4,7,0\n0,0.5,-1.5,-1",
        "ant1,1+2i,-5+6i\nant2,3-4i,7\nant3,0.5i,-1.5-1i",
        "antenna,a,b\n0,1+2i,-5+6i\n1,3-4i,7\n2,0.5i,-1.5-1i",
    ],
)
def test_ways_to_write_one_channel(read, text):
    assert np.array_equal(read(text), H)


def test_problems_in_long_and_wide_form(read, draw):
    channel = draw(11, 2, 3)
    rows = [f"{a},{u},{p},{h.imag},{h.real}" for (p, u, a), h in np.ndenumerate(channel)]
    assert np.array_equal(read("\n".join(["antenna,user,drop,imag,real", *rows[::-1]])), channel)
    rows = [f"{p},{x},{y}" for p, matrix in enumerate(channel) for x, y in matrix.T]
    assert np.array_equal(read("\n".join(["problem,user0,user1", *rows])), channel)


@pytest.mark.parametrize(
    ("header", "labels"),
    [("problem", "{0}"), ("problem,user", "{0},{1}"), (",", "{0},{1}"), (",drop", "{0}{1},{0}")],
)
def test_problems_under_the_numeric_headers_of_pandas(read, draw, header, labels):
    channel = draw(5, 2, 3)
    rows = [",".join([labels.format(*at), *map(str, channel[at])]) for at in np.ndindex(5, 2)]
    assert np.array_equal(read("\n".join([f"{header},0,1,2", *rows])), channel)


def test_receive_antennas_are_the_users_unless_there_are_users_too(read, draw):
    def table(header, channel):
        rows = (",".join(map(str, (*at, h))) for at, h in np.ndenumerate(channel))
        return "\n".join([header, *rows])

    assert np.array_equal(read(table("symbol,rx_ant,tx_ant,h", draw(4, 2, 3))), draw(4, 2, 3))
    links = draw(2, 4, 3, 5)
    text = table("rx_ant,user,tx,tx_ant,h", links)
    assert np.array_equal(read(text, rx_antenna=1, transmitter=2), links[1, :, 2])
    with pytest.raises(ValueError, match=r"2 receive antennas. Give --rx-antenna"):
        read(text, transmitter=2)


@pytest.mark.parametrize(
    ("header", "decibels", "degrees"),
    [
        ("mag1,phase1,mag2,phase2", False, False),
        ("h1_abs,h1_angle_deg,h2_abs,h2_angle_deg", False, True),
        ("Amplitude 1 (dB),Phase 1 (rad),Amplitude 2 (dB),Phase 2 (rad)", True, False),
        ("gain1,arg1,gain2,arg2\ndB,°,dB,°", True, True),
    ],
)
def test_magnitudes_and_phases(read, draw, header, decibels, degrees):
    channel = draw(2, 2)
    magnitude = 20 * np.log10(abs(channel)) if decibels else abs(channel)
    rows = np.stack([magnitude, np.angle(channel, degrees)], -1).reshape(2, 4)
    text = "\n".join([header, *(",".join(map(str, row)) for row in rows)])
    np.testing.assert_allclose(read(text), channel)


def test_an_even_number_of_real_columns_needs_a_header_or_axes(read):
    with pytest.raises(ValueError, match=r"(?s)user,antenna,iq.*user,iq,antenna"):
        read(PAIRS)
    assert np.array_equal(read(PAIRS, axes="user,antenna,iq"), H)
    assert np.array_equal(read("1,3,0,2,-4,.5\n-5,7,-1.5,6,0,-1", axes="user,iq,antenna"), H)
    assert read(PAIRS, axes="user,antenna").shape == (2, 6)
    assert read("ant1,ant2\n1.5,2").tolist() == [[1.5, 2]]


def test_axes_cannot_contradict_the_labels(read):
    with pytest.raises(ValueError, match="say that its axes are antenna,user"):
        read(f"user1,user2\n{COLUMNS}", axes="user,antenna")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"0,1,2\n{FIRST}\n{SECOND}", "read as a header"),
        (f"station,0,1,2\nAnn,{FIRST}\nBob,{SECOND}", "read as a header"),
        (f"1,{FIRST}\n2,{SECOND}", "read as their labels"),
    ],
)
def test_bare_counters_are_dropped_with_a_warning(read, text, message):
    with pytest.warns(GpirsWarning, match=message):
        assert np.array_equal(read(text), H)


def test_labels_that_repeat_warn(read):
    with pytest.warns(GpirsWarning, match="labels of its rows repeat"):
        read(",0,1,2,3\n" + "0,1i,2,3,4\n1,5,6,7,8\n" * 2)


def test_blocks_of_rows_warn(read):
    with pytest.warns(GpirsWarning, match="2 blocks of rows"):
        read("\n\n".join(["1i,2,3,4\n5,6,7,8"] * 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{FIRST}\n{SECOND}\n1+2i,3", "line 3 has 2 cells"),
        (f"{FIRST}\n1,,3", "line 2, column 2: ''"),
        (f"NaN,NaN,NaN\n{SECOND}", "line 1, column 1: 'NaN'"),
        (f"#DIV/0!,2,3\n{SECOND}", "line 1, column 1: '#DIV/0!'"),
        (f"（1+2j）,（3j）,（4j）\n{SECOND}", "line 1, column 1"),
        (f"Ann,{FIRST},moved\nBob,{SECOND}\nCy,{SECOND}", "line 1 has 5 cells"),
        (f"Ann,1+2i\nBob,{SECOND}\nCy,{SECOND}", "line 1 has 2 cells"),
        ("notes,h1,h2\n,1i,2i\n,3i,oops", "line 3, column 3: 'oops'"),
        ("1i,,3\n4,,6", "line 1, column 2: ''"),
        ("user,re,im\n0,1,\n1,2,", "'re' has no partner"),
        ("1,2,(3)", "column 3"),
        ("1.5;2,5;3", "one decimal mark"),
        ("1.234;2;3", "thousands separator"),
        ("h1,h2,h3", "no table of numbers"),
        (f"user1,user2,user3\n{COLUMNS}", "names 3 columns"),
        ("re1,im1,re2\n1,2,3", "'re2' has no partner"),
        ("user,antenna,real\n0,0,1.5", "'real' has no partner"),
        ("mag1,phase1,phase2\n1,2,3", "'phase2' has no partner"),
        ("mag,phase\n1.5,90", "degrees or radians"),
        ("mag,phase\n-60,1.5", "If they are in dB"),
        ("h1,h2,distance\n1i,2i,30", "'distance' is real"),
        ("h11,h12,h21,h22\n1i,2i,3i,4i", "whole matrix in each row"),
        ("u0_a0,u0_a1,u1_a0,u1_a1\n1i,2i,3i,4i", "whole matrix in each row"),
        ("drop1,drop2\n1i,2i", "column for each problem"),
        ("user,antenna,h\n0,0,1i\n0,1,1i\n1,0,1i", "exactly once"),
        ("user,h\n0,1i\nn/a,1i", "line 3, column 1: 'n/a'"),
    ],
)
def test_doubtful_tables_are_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


numbers = st.complex_numbers(max_magnitude=1e50)


@given(
    channel=st.lists(st.lists(numbers, min_size=3, max_size=3), min_size=1, max_size=3),
    fmt=st.sampled_from(["%.18e", "%s", ["%.17g%+.17gi"] * 3, ["%.17E%+.17EJ"] * 3]),
    delimiter=st.sampled_from(",;\t "),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Kanäle, Halle; Süd"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_every_dialect_keeps_every_bit(read, channel, fmt, delimiter, newline, title, encoding):
    file = io.StringIO()
    np.savetxt(file, np.array(channel), fmt, delimiter, newline)
    text = file.getvalue().replace(".", ",") if delimiter == ";" else file.getvalue()
    assert read(f"{title}{newline}{text}".encode(encoding)).tolist() == channel


@settings(max_examples=500)
@given(st.text("019.e+-j", max_size=7))
def test_cells_parse_as_python_parses_them(cell):
    try:
        expected = complex(cell.replace("+-", "-") if cell.endswith("j") else cell)
    except ValueError:
        assert parse_number(cell) is None
    else:
        assert parse_number(cell) == expected or "+-" in cell


WORDS = ["0", "1", "2.5", "1,5", "1+2i", "(3j)", "-", "i", "nan", "", '"', "#", "\x00", "sep=;"]
WORDS += ["re", "im", "user", "antenna", "problem", "index", "user1", "user2", "h11", "ant1", "²"]
WORDS += ["mag", "phase", "dB", "rx_ant", "tx", "2im"]
tables = st.builds(
    lambda rows, mark: "\n".join(map(mark.join, rows)),
    st.integers(1, 4).flatmap(
        lambda width: st.lists(st.lists(st.sampled_from(WORDS), min_size=width, max_size=width))
    ),
    st.sampled_from(",; \t"),
)


@settings(max_examples=600)
@given(tables | st.text() | st.binary().map(b"\n".__add__))  # no binary format starts so
def test_any_text_gives_a_channel_or_our_own_error(read, content):
    try:
        with warnings.catch_warnings(action="ignore", category=GpirsWarning):
            verdict = read(content)
    except ValueError as error:
        verdict = error
    if isinstance(verdict, ValueError):
        assert "h.csv" in str(verdict)
        assert verdict.__cause__ is None  # not a slip of the parser, dressed up as a damaged file
    else:
        assert verdict.ndim >= 2
        assert np.isfinite(verdict).all()
