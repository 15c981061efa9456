"""Tables that have been through a spreadsheet or another system give the same draws, or say what is wrong."""

import csv
import gzip
import io
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

from upc_widgets import InputError, UPCWarning
from upc_widgets.files import read_draws

CLEAN = "mu,b.1.1,b.1.2\n0.5,1,-2.5\n1.5,3e-2,4\n"
DRAWS = {"mu": [0.5, 1.5], "b": [[[1, -2.5]], [[0.03, 4]]]}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("variants") / "draws.csv"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return {name: values.tolist() for name, values in read_draws(path).items()}

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("Modèle\n" + CLEAN).encode("cp1252"),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "  "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("-2.5", "−2.5"),
        CLEAN.rstrip(),
        "Draws of model 2\nExported,2024\n\n" + CLEAN,
        "2024\n" + CLEAN,
        "# " + CLEAN,
        "sep=;\nmu;b[1,1];b[1,2]\n0,5;1;-2,5\n1,5;3e-2;4\n",
        'mu,"b[1,1]", "b[1, 2]"\n"0,5","1","-2,5"\n"1,5","0,03","4"\n',
        "mu,b[1,1],b[1,2]\n0.5,1,-2.5\n1.5,3e-2,4\n",
        "mu,b[0,0],b[0,1]\n0.5,1,-2.5\n1.5,3e-2,4\n",
        "mu,b[a,x],b[a,y]\n0.5,1,-2.5\n1.5,3e-2,4\n",
        '"","mu","b.1.1.","b.1.2."\n"1",0.5,1,-2.5\n"2",1.5,0.03,4\n',
        '"mu" "b[1,1]" "b[1,2]"\n"1" 0.5 1 -2.5\n"2" 1.5 0.03 4\n',
        "Unnamed: 0,mu,b.1.1,b.1.2\n0,0.5,1,-2.5\n1,1.5,0.03,4\n",
        "mu,b.1.1,b.1.2,.chain,.iteration,.draw\n1.5,0.03,4,2,1,2\n0.5,1,-2.5,1,1,1\n",
        "mu,b.1.1,b.1.2\n0.5,1,-2.5\nmu,b.1.1,b.1.2\n1.5,3e-2,4\n",
    ],
)
def test_same_draws(read, content):
    assert read(content) == DRAWS


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("mu\n1,5\n2,25\n", {"mu": [1.5, 2.25]}),
        ('"","mu"\n"1",0.5\n', {"mu": [0.5]}),
        ("b[1,1]\n0.5\n", {"b": [[[0.5]]]}),
        ("a;b\n1,234;2\n", {"a": [1.234], "b": [2]}),
        ("sigma,sigma.2,tau.y\n1,2,3\n", {"sigma": [1], "sigma.2": [2], "tau.y": [3]}),
        ("mu.1,b[1]\n1,2\n", {"mu.1": [1], "b": [[2]]}),
        ("z.1.real,z.1.imag\n1,2\n", {"z.real": [[1]], "z.imag": [[2]]}),
        ("draw,on,x\n0.5,TRUE,-inf\n", {"draw": [0.5], "on": [1], "x": [-np.inf]}),
    ],
)
def test_names_and_numbers(read, content, expected):
    assert read(content) == expected


def test_a_column_of_remarks_is_left_out_with_a_warning(read):
    with pytest.warns(UPCWarning, match='left out "note"'):
        assert read("a;note\n1,5;seen. Fine\n2;\n") == {"a": [1.5, 2]}


def test_a_name_in_a_legacy_code_page_is_read_with_a_warning(read):
    with pytest.warns(UPCWarning, match="Windows-1252"):
        assert read("größe\n1\n".encode("cp1252")) == {"größe": [1]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "found no draws"),
        ("a,b\n", "line 1: found no draws"),
        ("1,2\n3,4\n", "line 1: .*no header"),
        ("a,b\n1,2\n3\n", "line 3: .*truncated"),
        ("a,b,c\n1,2\n3,4,5\n6,7,8\n", "line 2: .*truncated"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2: it has 4 cells"),
        ("a,b\n1,2,5\n3,4,5\n", "line 2: it has 3 cells"),
        ("a,b,c\n1,,3\n", 'line 2: "b" is empty'),
        ("a,b\n1,x\n2,3\n", 'line 2: "b" is "x"'),
        ("a,b\n#DIV/0!,1\n2,3\n", 'line 2: "a" is "#DIV/0!"'),
        ("a,b\n1,2\n#N/A,3\n", 'line 3: "a" is "#N/A"'),
        ("a,b\n1,2\n####,3\n", 'line 3: "a" is "####"'),
        ("a,b\n1,1_0\n", "not a number"),
        ("a,b\nx,y\n1,2\n", "line 2: either this line or line 1"),
        (",a\n1,2\nTotal,2\n", "line 3: .*not a draw"),
        ("a;b\n1,5;2\n1.500;3\n", "line 3: .*decimal mark is ambiguous"),
        ("a\tb\n1,500\t2\n", "line 2: .*decimals or thousands"),
        ("a,a\n1,2\n", "line 1: .*twice"),
        ("b[1],b[01]\n1,2\n", "twice"),
        ("a,a.1\n1,2\n", "with 0 and with 1 indices"),
        ("a,,b\n1,2,3\n", "no name"),
        ("b[1],b[3]\n1,2\n", r"line 1: .*shape \(3,\)"),
        ("x[999999999]\n1\n", "999,999,999 elements"),
        ("x.99999.99999.99999\n1\n", "elements"),
        pytest.param(f"x[{'9' * 5000}]\n1\n", "elements", id="an index of 5000 digits"),
        ("x" + ".1" * 70 + "\n1\n", "limit"),
        ("lp__\n1\n", "no variables"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (b"PK\x03\x04....", "workbook"),
        (b"\x93NUMPY\x01\x00v\x00{'descr': '<f8'", "not text"),
    ],
)
def test_refused(read, content, message):
    with pytest.raises(InputError, match=rf"draws\.csv.*{message}"):
        read(content)


@st.composite
def variables(draw):
    n_draws = draw(st.integers(1, 4))
    names = draw(st.lists(st.sampled_from(["mu", "b_0", "tau.y", "σ", "Beta"]), min_size=1, unique=True))
    shapes = arrays.array_shapes(min_dims=0, max_dims=3, max_side=3)
    values = st.floats(allow_subnormal=False)
    return {name: draw(arrays.arrays(float, (n_draws, *draw(shapes)), elements=values)) for name in names}


@settings(derandomize=True, deadline=None, max_examples=150)
@given(variables(), st.data())
def test_any_draws_in_any_dress_come_back(read, draws, data):
    def pick(*options):
        return data.draw(st.sampled_from(options))

    separator, brackets, row_names = pick(",", ";", "\t"), pick(True, False), pick(True, False)
    decimal = pick(".", ",") if separator == ";" and (row_names or len(draws) > 1) else "."
    columns = []
    for name, values in draws.items():
        for index in np.ndindex(values.shape[1:]):
            labels = [str(i + 1) for i in index]
            heading = f"{name}[{','.join(labels)}]" if brackets and index else ".".join([name, *labels])
            columns.append([heading, *(repr(v).replace(".", decimal) for v in values[:, *index].tolist())])
    columns = data.draw(st.permutations(columns))
    if row_names:
        columns = [["", *range(1, len(columns[0]))], *columns]
    text = io.StringIO()
    text.write(pick("", "My draws\n", "# a comment\n\n"))
    options = {
        "lineterminator": pick("\n", "\r\n", "\n\n"),
        "quoting": pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    }
    csv.writer(text, delimiter=separator, **options).writerows(zip(*columns, strict=True))
    found = read(pick(bytes, gzip.compress)(text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16"))))
    assert found.keys() == draws.keys()
    for name, values in draws.items():
        assert_array_equal(found[name], values, strict=True)


@settings(derandomize=True, deadline=None, max_examples=400)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 6),
    st.text('01.,;\t\n "#[]ab-é', max_size=6).map(str.encode) | st.binary(max_size=4),
)
def test_a_damaged_file_is_read_whole_or_refused_by_name(read, start, length, inserted):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UPCWarning)
        try:
            outcome = read(CLEAN.encode()[:start] + inserted + CLEAN.encode()[start + length :])
        except InputError as error:
            outcome = str(error)
    assert "draws.csv" in outcome if isinstance(outcome, str) else len(set(map(len, outcome.values()))) == 1
