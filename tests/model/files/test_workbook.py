import re
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from gpirs.base import limits
from gpirs.base.errors import GpirsWarning
from gpirs.files import load_channels

pytestmark = pytest.mark.filterwarnings("error")

H = np.array([[1 + 2j, 3 - 4j, 0.5j], [-5 + 6j, 7, -1.5 - 1e-12j]])
TEXT = [["1+2i", "3−4i", "0.5j"], ["-5+6i", 7, "-1.5-1E-12i"]]


@pytest.fixture
def book(tmp_path):
    def write(**sheets):
        workbook = Workbook()  # its own first sheet stays, empty
        for name, rows in sheets.items():
            sheet = workbook.create_sheet(name)
            for row in rows:
                sheet.append(row)
        workbook.save(tmp_path / "h.data")
        return tmp_path / "h.data"

    return write


def rewrite_sheet(path, pattern, replacement):
    """To give it what other writers than openpyxl leave."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet2.xml"
    members[name], changes = re.subn(pattern, replacement, members[name])
    assert changes
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize(
    "sheets",
    [
        {"H": TEXT},
        {"H": [["Hall 3"], [], [None, "ant1", "ant2", "ant3"], *([None, *row] for row in TEXT)]},
        {"H": [["# exported"], ["re", "im"] * 3, *H.view(float).tolist()]},
        {"H": [["UE 1", "UE 2"], *map(list, zip(*TEXT, strict=True))]},
        {"real": H.real.tolist(), "imag": H.imag.tolist()},
        {"About": [["Measured indoors"]], "Settings": [["carrier", 3.5], ["snr", 20]], "H": TEXT},
    ],
)
def test_ways_to_keep_one_channel(book, sheets):
    assert np.array_equal(load_channels(book(**sheets)).channel, H)


def test_sheets_are_variables(book):
    path = book(near=TEXT, far=TEXT[::-1], error_var=[[0.1, 0.2]])
    with pytest.raises(ValueError, match=r"(?s)--var.*near: 2 x 3, complex"):
        load_channels(path)
    loaded = load_channels(path, var="far")
    assert np.array_equal(loaded.channel, H[::-1])
    assert loaded.error_var.tolist() == [0.1, 0.2]
    header = ["ant1", "ant2", "ant3"]
    path = book(Drop1=[header, *TEXT], Drop2=[header, *TEXT[::-1]])
    assert np.array_equal(load_channels(path, axes="user,antenna,batch").channel, [H, H[::-1]])


@pytest.mark.parametrize("cell", ["#DIV/0!", None, True, "=COMPLEX(1,2)"])
def test_a_bad_cell_is_named_and_its_sheet_is_not_passed_over_in_silence(book, cell):
    bad = [[None, "1i", cell, 3], [None, 4, 5, 6]]
    with pytest.raises(ValueError, match=r"h\.data:Measured, line 1, column 3"):
        load_channels(book(Measured=bad))
    with pytest.warns(GpirsWarning, match="also holds Measured .*line 1, column 3"):
        assert np.array_equal(load_channels(book(Measured=bad, Model=TEXT)).channel, H)


def test_a_formula_gives_its_stored_value(book):
    path = book(H=[TEXT[0], ["-5+6i", "=3+4", TEXT[1][2]]])
    rewrite_sheet(path, rb"</f><v ?(/>|></v>)", b"</f><v>7</v>")
    assert np.array_equal(load_channels(path).channel, H)


def test_a_sheet_that_understates_its_size_is_read_whole(book):
    path = book(H=TEXT)
    rewrite_sheet(path, rb"A1:C2", b"A1:B1")
    assert np.array_equal(load_channels(path).channel, H)


def test_cut_and_oversized_workbooks_are_refused(book, monkeypatch):
    path = book(H=TEXT)
    rewrite_sheet(path, rb'(?s)<row r="2".*', b"")
    with pytest.raises(ValueError, match="truncated or damaged"):
        load_channels(path)
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        load_channels(book(H=TEXT))
