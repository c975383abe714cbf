import contextlib

import numpy as np
import pytest

from rbl_sim.errors import InputError
from rbl_sim.formats import csv
from rbl_sim.formats.csv import read_table

VALUES = [[0, 1.5, -2.25], [0.1, 1234.5, 1e-3], [0.2, 3, 4]]
CLEAN = "t,Pos X,y\n0,1.5,-2.25\n0.1,1234.5,1e-3\n0.2,3,4\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def table(tmp_path):
    def read(content):
        path = tmp_path / "données 1.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        ("Essai à vélo\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        CLEAN.replace("\n", "\n\n,,\n# a remark, with, commas\n"),
        CLEAN.replace("y\n", "y\n\n").replace("0.2", "t,Pos X,y\n0.2"),
        CLEAN.replace("1234.5", '"1,234.5"').replace("-2", "−2"),
        "# " + CLEAN,
        "Run 3,,\n2024\n\n" + CLEAN,
        CLEAN + "0.3,1",
        SEMICOLONS,
        "sep=;\n" + SEMICOLONS.replace("1234", "1.234"),
        SEMICOLONS.replace(";", "\t"),
        '"t","Pos X","y"\n"0","1,5","-2,25"\n"0,1","1234,5","1e-3"\n"0,2","3","4"\n',
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(table, content):
    read = table(content)
    assert np.column_stack([read.numbers(n) for n in ("T", "pos_x", "y")]).tolist() == VALUES


@pytest.mark.parametrize("separator", ["\t", " ", "  ", ",", ";"])
@pytest.mark.parametrize("title", ["", "Hotel scene, part 2 of the set\n", "# by the door\n"])
def test_a_table_needs_no_header(table, separator, title):
    read = table(title + "780 1.0 8.46 3.59\n790 1.0 9.57 3.79\n".replace(" ", separator))
    assert read.find("frame") is None
    assert read.numbers(0).tolist() == [780, 790]
    assert read.numbers(3).tolist() == [3.59, 3.79]


def test_units_gaps_and_text(table):
    read = table('t,x,name\ns,mm,\n0,,"a, b"\n1,inf,c\n2,TRUE,d\n')
    assert read.header == ("t [s]", "x [mm]", "name")
    np.testing.assert_array_equal(read.numbers(1, gaps=True), [np.nan, np.inf, 1])
    assert read.texts("name") == ["a, b", "c", "d"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("t,x\n", "no rows of numbers"),
        ("title\nt,x,X\n0,1,2\n", ":2: columns 2 and 3 are both named 'x'"),
        ("t,y\n0,1\n", "unknown column 'x'"),
        ("0,1\n1,2\n", "has no header"),
        ("t,x\n0,1\n\n1,one\n", ":4: column 'x' holds 'one'"),
        ("t,x\n0,one\n1,1\n2,2\n", ":2: column 'x' holds 'one'"),
        ("x,t\n0,1\n#DIV/0!,1\n", ":3: column 'x' holds '#DIV/0!'"),
        ("t,x\n0,1_0\n1,1\n", ":2: column 'x' holds '1_0'"),
        ("t,x\n0,1\n1,nan\n", ":3: column 'x' holds 'nan'"),
        ("t,x\n0,1\n1,\n2,2\n", ":3: column 'x' is empty"),
        ("t,x\n0,1\n1,1,5\n2,2\n", ":3: the row has 3 values"),
        ("t,x\n0,1,5\n1,1,5\n", ":2: the row has 3 values"),
        ("t;x\n0,5;1,5\n1,5;1.234\n", ":3: '1.234' in column 'x' could be decimals or thousands"),
        ('t,x\n0.5,1.5\n1.5,"1,234"\n', "could be decimals or thousands"),
        (b"t,x\n0,1\n\0\0\0", "not a text table"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(table, content, words):
    with pytest.raises(InputError, match=words):
        table(content).numbers("x")


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_limits(table, monkeypatch, limit):
    monkeypatch.setattr(csv, limit, 2)
    with pytest.raises(InputError, match="limit"):
        table(CLEAN)


def test_mutated_bytes_give_a_table_or_an_input_error(table):
    random = np.random.default_rng(0)
    alphabet = np.frombuffer(b'\n\r\t ,;."#-e09x\xff\0', np.uint8)
    read = 0
    for trial in range(240):
        raw = np.frombuffer((CLEAN, SEMICOLONS)[trial % 2].encode(), np.uint8).copy()
        indices = random.integers(len(raw), size=random.integers(1, 8))
        raw[indices] = random.choice(alphabet, len(indices))
        with contextlib.suppress(InputError):
            found = table(raw.tobytes())
            assert {len(row) for row in found.rows} == {found.width}
            assert len(found.header) in (0, found.width)
            assert np.isfinite(found.numbers(found.width - 1)).all()
            read += 1
    assert read > 20
