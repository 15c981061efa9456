"""A program's data: Python objects, Stan's JSON, R's dump and BUGS's lists."""

import contextlib
import gzip
import json
import re
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal
from scipy import sparse

from upc_widgets import InputError
from upc_widgets.files import _dump, _json, _limits
from upc_widgets.files._data import read_data

NAN, INF = np.nan, np.inf
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "data.txt"

    def read(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_data(path)

    return read


def assert_same(found, expected):
    assert type(found) is np.ndarray
    assert_array_equal(found, np.asarray(expected), strict=True)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("3", 3),
        ("-3L", -3),
        ("3.", 3.0),
        ("1e+05", 1e5),
        ("c(3)", [3]),
        ("c(1, -2,\n+3L)", [1, -2, 3]),
        ("c(1, .5, - 2)", [1, 0.5, -2]),
        ("c(9007199254740993, 1, 2)", [2**53 + 1, 1, 2]),
        ("c(1e30, 99999999999999999999)", [1e30, 1e20]),
        ("c(1L, NA, NA_integer_, NA_real_, NaN)", [1, NAN, NAN, NAN, NAN]),
        ("c(Inf, -Inf, -Inf)", [INF, -INF, -INF]),
        ("c(TRUE, FALSE, T)", [1, 0, 1]),
        ("-1:2", [-1, 0, 1, 2]),
        ("3:1", [3, 2, 1]),
        ("c(1, 2:4, c(5, 6), NULL)", [1, 2, 3, 4, 5, 6]),
        ("c(1, # one, 5,\n 2)", [1, 2]),
        ("c(a = 1, `b c` = 2, 'd' = 3)", [1, 2, 3]),
        ("integer(0)", np.zeros(0, np.int64)),
        ("numeric(0)", np.zeros(0)),
        ("double(2)", [0.0, 0.0]),
        ("as.integer(c(1.9, -1.9))", [1, -1]),
        ("as.integer(c(1, NA))", [1, NAN]),
        ("as.numeric(2)", 2.0),
        ("rep(1:2, 2)", [1, 2, 1, 2]),
        ("rep(1:2, each = 2)", [1, 1, 2, 2]),
        ("rep(c(5, 6), times = c(1, 2))", [5, 6, 6]),
        ("rep(1:2, length.out = 3)", [1, 2, 1]),
        ("structure(1:6, .Dim = c(2, 3))", [[1, 3, 5], [2, 4, 6]]),
        ("structure(1:6, dim = 2:3, dimnames = list(NULL, c('a', 'b', 'c')))", [[1, 3, 5], [2, 4, 6]]),
        ("structure(.Data = 1:6, .Dim = as.integer(c(2, 3)))", [[1, 3, 5], [2, 4, 6]]),
        ("as.vector(structure(1:4, .Dim = c(2, 2)))", [1, 2, 3, 4]),
        ("structure(integer(0), .Dim = c(0, 3))", np.zeros((0, 3), np.int64)),
        ('structure(c(1, 2), .Names = c("a", "b"))', [1, 2]),
        ('structure(c(2L, 1L), levels = c("a", "b"), class = "factor")', [2, 1]),
        ('c("a#", "b\\"", NA_character_)', np.array(["a#", 'b"', None], object)),
    ],
)
def test_dump_values(read, value, expected):
    assert_same(read(f"x <- {value}")["x"], expected)


def test_dump_names(read):
    data = read("# Data\n\"a\" <-\n1; `b c` = 2\n'd' <- 3;\n.e.f_1<-4\nlist # a name\n<- 5\nc <- 6\na <- 7\n")
    assert data == {"a": 7, "b c": 2, "d": 3, ".e.f_1": 4, "list": 5, "c": 6}


def test_bugs_fills_rows_and_r_fills_columns(read):
    bugs = read("list(N = 3, x = structure(.Data = c(1,2,3,\n4,5,6), .Dim = c(2, 3)))\nlist(M = 1)")
    assert_same(bugs["x"], [[1, 2, 3], [4, 5, 6]])
    assert (bugs["N"], bugs["M"]) == (3, 1)
    for r in ("list(x = {})", "data <- list(x = {})", 'structure(list({}), .Names = "x")'):
        assert_same(read(r.format("structure(1:6, .Dim = 2:3)"))["x"], [[1, 3, 5], [2, 4, 6]])


def test_a_dumped_data_frame_gives_its_columns(read):
    data = read('d <- structure(list(y = c(1.5, 2), g = 1:2), class = "data.frame", row.names = c(NA, -2L))')
    assert {name: values.tolist() for name, values in data.items()} == {"y": [1.5, 2], "g": [1, 2]}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("3", 3),
        ("[1, 2.0]", [1.0, 2.0]),
        ("[[1, 2, 3], [4, 5, 6]]", [[1, 2, 3], [4, 5, 6]]),
        ('["Inf", "-Inf", "+inf", "Infinity", "-Infinity", "NaN", 1]', [INF, -INF, INF, INF, -INF, NAN, 1]),
        ("[Inf, -Inf, inf, Infinity, -Infinity, NaN, null]", [INF, -INF, INF, INF, -INF, NAN, NAN]),
        ('"-Inf"', -INF),
        ("[true, false]", [1, 0]),
        ("[]", np.zeros(0, np.int64)),
        ("[[], []]", np.zeros((2, 0), np.int64)),
        ('["an inf", "b"]', np.array(["an inf", "b"], object)),
    ],
)
def test_json_values(read, value, expected):
    assert_same(read(f'{{"x": {value}}}')["x"], expected)


def test_tuples(read):
    text = '{"t": {"2": [1, 2], "1": 0.5}, "a": [[{"1": 1, "2": {"1": 2, "2": [3]}}]]}'
    python = {"t": (0.5, [1, 2]), "a": [[(1, (2, [3]))]]}
    for data in (read(text), read_data(json.loads(text)), read_data(python)):
        assert isinstance(data["t"], tuple)
        assert_same(data["t"][0], 0.5)
        assert_same(data["t"][1], [1, 2])
        assert isinstance(data["a"][0], list)
        assert_same(data["a"][0][0][1][1], [3])


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (True, 1),
        (None, NAN),
        (range(2), [0, 1]),
        ((1, 2), [1, 2]),
        (np.float32([1, 2]), [1.0, 2.0]),
        (np.uint8([1, 2]), [1, 2]),
        ([1, None, pd.NA], [1, NAN, NAN]),
        (np.ma.array([1, 2], mask=[0, 1]), [1, NAN]),
        (np.ma.array([1, 2]), [1, 2]),
        (pd.Series([1, None], dtype="Int64"), [1, NAN]),
        (pd.Series([1, 2], dtype="Int64"), [1, 2]),
        (pd.Series([True, None], dtype="boolean"), [1, NAN]),
        (pd.Categorical([5, 7]), [5, 7]),
        (pd.DataFrame({"a": [1, 2], "b": [True, False]}), [[1, 1], [2, 0]]),
        (xr.DataArray([[1.5, 2]]), [[1.5, 2]]),
        (sparse.csr_array([[1, 0]]), [[1, 0]]),
        (["a", 1], np.array(["a", 1], object)),
        (pd.Categorical(["a", "b"]), np.array(["a", "b"], object)),
        (np.array(["2020-01-02"], "M8[ns]"), np.array([pd.Timestamp("2020-01-02")], object)),
        ([[1], [2, 3]], np.array([[1], [2, 3]], object)),
        (len, np.array(len, object)),
    ],
)
def test_python_values(value, expected):
    assert_same(read_data({"x": value})["x"], expected)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_give_their_columns(frame):
    data = read_data(frame({"y": [1, None], "n": [3, 4], "site": ["a", "b"]}))
    assert_same(data["y"], [1, NAN])
    assert_same(data["n"], [3, 4])
    assert_same(data["site"], np.array(["a", "b"], object))


def test_no_data(read):
    assert read_data(None) == read("{}") == read("list()") == {}


@pytest.mark.parametrize("text", ["# Données\né <- c(1,\n2)\n", '{\n"é": [1,\n2]}\n'])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_files_saved_on_windows(read, text, encoding):
    for ending in ("\r\n", "\r"):
        content = text.replace("\n", ending).encode(encoding)
        assert_same(read(content)["é"], [1, 2])
        assert_same(read(gzip.compress(content))["é"], [1, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1, column 1: the file holds no data"),
        (
            "N <- 1\r\nx <- c(1, 2",
            "line 2, column 12: expected a comma or a closing bracket, but the file ends",
        ),
        ("x <- c(1, 2,)", "column 13: expected a value"),
        ("x <- c(1 2)", "column 10: expected a comma"),
        ("x <- 1,5", "column 7: expected the name"),
        ("x <- 2 * 3", 'column 8: expected the name of a variable, as in N <- 3, but found "*"'),
        ("x <- system('ls')", 'column 6: "system" is R code, which is never run'),
        ("library(rstan)", '"library" is R code'),
        ("x <- y", '"y" is not a value'),
        ("x[] y[]\n1 2\nEND", "give a DataFrame"),
        ("x <- structure(1:5, .Dim = c(2, 3))", "column 6: .Dim is (2, 3), or 6 values, but there are 5"),
        ("x <- structure(1:6, .dim = c(2, 3))", 'Did you mean ".Dim"'),
        ("x <- structure(1, .Dim = c(-1, -1))", "not negative"),
        ("x <- rep(1:2, 1:3)", "2 values, but 3 counts"),
        ("x <- 1.5:3", "a whole number at each end"),
        ("d <- list(x = structure(.Data = 1:4, .Dim = c(2, 2)))", "written for BUGS"),
        ("list(x = 1, x = 2)", "appears twice"),
        ("list(1)", "needs a name"),
        ("RDX3\nX\n\0\0\0\3" + "a" * 40, "not save()"),
        ('{"N": 2,\n "x": [[1], [2, 3]]}', 'line 2, column 2: "x" is ragged'),
        ('{"x": [1, [2]]}', "is ragged"),
        ('{"x": [{"1": 1, "2": 2}, {"1": 1}]}', "is ragged"),
        ('{"x": [Inf, Inf, ?]}', "line 1, column 18: this is not valid JSON"),
        ('{"x": [1, 2', "may be truncated"),
        ('{"x": 1, "x": 2}', 'column 10: "x" appears twice'),
        ('{"x": 1} {"y": 2}', "more after the closing brace"),
        ("[1, 2]", "expected an object"),
        ('{"x": 1,\n}', "Remove the comma"),
        ('{"x": [1, 2, ]}', "comma"),
        ('// Data\n{"x": 1}', "JSON has no comments"),
        ('{"x": [1, # one\n2]}', "JSON has no comments"),
        ('```json\n{"x": 1}\n```', "Markdown fence"),
    ],
)
def test_errors_give_the_place(read, text, message):
    with pytest.raises(InputError, match=rf"data\.txt, (?=line \d+, column \d+: ).*{re.escape(message)}"):
        read(text)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("absent.json", "there is no file"),
        ("x" * 5000, "cannot be read"),
        (".", "cannot be read"),
        ("N <- 3", "looks like its contents"),
        ([1, 2], "but got a list"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "appears twice"),
    ],
    ids=range(6),
)
def test_what_is_not_data(data, message):
    with pytest.raises(InputError, match=message):
        read_data(data)


@pytest.mark.parametrize(
    "text",
    [
        "x <- 1:2000000000",
        "x <- double(2e9)",
        "x <- rep(1:1000, 2e9)",
        "x <- rep(1:1000, each = 2e9)",
        "x <- rep(1:2, c(4e18, 4e18))",
        "x <- structure(integer(0), .Dim = c(0, 4e18, 4e18))",
        "x <- " + "c(" * 5000,
        '{"x": ' + "[" * 17 + "1" + "]" * 17 + "}",
        '{"x": ' + "[" * 50_000,
    ],
    ids=range(9),
)
def test_claimed_sizes_are_refused_before_they_take_memory(read, text):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"limit|too deeply"):
            read(text)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_limits_count_the_whole_file(read, monkeypatch):
    monkeypatch.setattr(_limits, "MOST_IMPLIED_VALUES", 100)
    monkeypatch.setattr(_limits, "MOST_DATA_BYTES", 1000)
    with pytest.raises(InputError, match=r"line 2, .* 120 values"):
        read("a <- 1:60\nb <- 1:60")
    with pytest.raises(InputError, match="larger than the limit"):
        read(gzip.compress(b" " * 2000))


SHAPES = arrays.array_shapes(min_dims=0, max_dims=4, min_side=0, max_side=3)
ARRAYS = arrays.arrays(np.int64, SHAPES, elements=st.integers(-(2**62), 2**62)) | arrays.arrays(float, SHAPES)


def in_r(values, space):
    words = {"nan": "NA", "inf": "Inf", "-inf": "-Inf"}
    cells = [words.get(repr(value), repr(value)) for value in values.tolist()]
    return f"c({f',{space}'.join(cells)})" if cells else "integer(0)" if values.dtype == int else "double(0)"


@seeded
@given(ARRAYS.filter(np.ndim), st.sampled_from(["", " ", "\r\n\t", " # 1, 2\n"]))
def test_any_array_survives_r_and_bugs(read, x, space):
    dim = in_r(np.array(x.shape), space)
    assert_same(read(f"x <-{space}structure({in_r(x.T.ravel(), space)}, .Dim = {dim})")["x"], x)
    assert_same(read(f"list(x = structure(.Data = {in_r(x.ravel(), space)}, .Dim = {dim}))")["x"], x)


@seeded
@given(ARRAYS.filter(np.size), st.sampled_from([None, 2]))
def test_any_array_survives_json(read, x, indent):
    assert_same(read(json.dumps({"x": x.tolist()}, indent=indent))["x"], x)


SAMPLES = [
    'N <- 3L\n"x" <- structure(c(1, NA, -2.5e3, rep(1:2, each = 2), 7), .Dim = c(2, 4)); f = as.integer(3)',
    "list(N = 3, x = structure(.Data = c(1, 2, 3, 4), .Dim = c(2, 2)), s = c(a = 'b'), z = double(2))",
    '{"N": 3, "x": [[1, "Inf"], [NaN, -Inf]], "t": [{"1": 1, "2": [2.5]}], "s": "a"}',
]


@settings(seeded, max_examples=300)
@given(
    st.sampled_from(SAMPLES),
    st.integers(0, 100),
    st.integers(0, 6),
    st.text('()[]{},:="`#-.L019c \\', max_size=3),
)
def test_damage_gives_arrays_or_an_input_error(read, text, start, cut, insert):
    with contextlib.suppress(InputError):
        data = read(text[:start] + insert + text[start + cut :])
        assert all(isinstance(value, np.ndarray | list | tuple) for value in data.values())


def test_patterns_avoid_the_repeats_that_early_python_3_11_gets_wrong():
    """Debian 12 has 3.11.2, where `(?:...)*+` keeps what a failed repeat has read."""
    patterns = [p.pattern for p in (vars(_dump) | vars(_json)).values() if isinstance(p, re.Pattern)]
    openings, repeated = [], set()
    for token in re.findall(r"\\.|\((?:\?.)?|\)(?:[*+?]\+|\{[\d,]+\}\+)?", "".join(patterns)):
        if token.startswith("("):
            openings.append(token)
        elif token.startswith(")") and (opening := openings.pop()) and len(token) > 1:
            repeated.add(opening)
    assert repeated == {"(?>"}
