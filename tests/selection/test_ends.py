"""A selection keeps the rows at its ends, whatever type holds them."""

import datetime

import numpy as np
import pandas as pd
import pytest

import upc_widgets as upc
from tests.checks.models import uniform

TENTHS = [0.0, 0.1, 0.15, 0.2, 0.3, 0.7, None]


def chosen(uv, condition):
    return sorted(upc.run(uv, upc.Extreme("y", where={"x": condition})).elements["index"])


def narrow(kind):
    single = pd.Series(TENTHS, dtype="float32")
    if kind == "arrow":
        pytest.importorskip("pyarrow")
        return single.astype("float32[pyarrow]")
    return {
        "sparse": single.astype(pd.SparseDtype("float32")),
        "category": single.astype("category"),
        "nullable category": single.astype("Float32").astype("category"),
        "objects": pd.Series(list(single.to_numpy()), dtype=object),
    }.get(kind, pd.Series(TENTHS, dtype=kind if kind[-1].isdigit() else None))


@pytest.mark.parametrize(
    "kind",
    [
        "Float32",
        "Float64",
        "float32",
        "float16",
        "arrow",
        "sparse",
        "category",
        "nullable category",
        "objects",
    ],
)
def test_narrow_floats(kind, tmp_path):
    uv = uniform(2, 7, x=narrow(kind))
    uv.save(tmp_path / "u.upc")
    for one in (uv, upc.load(tmp_path / "u.upc")):
        assert chosen(one, slice(0.1, 0.2)) == [1, 2, 3]
        assert chosen(one, slice(0.7, None)) == [5]
        assert chosen(one, [0.1, 0.3, None]) == [1, 4, 6]
    found = upc.run(uv, upc.Scan("y", "x")).select["x"]
    assert chosen(uv, found)
    assert len(repr(found)) < 25


@pytest.mark.parametrize("year", [1066, 1665, 2021, 2500])
@pytest.mark.parametrize("kind", ["s", "us", "text", "dates", "zoned", "periods"])
def test_dates_of_any_century(year, kind, tmp_path):
    texts = [f"{year}-{day}" for day in ("01-31", "02-01", "02-15", "03-31", "04-01", "12-31")]
    seconds = pd.Series(np.array([*texts, "NaT"], "datetime64[s]"))
    column = {
        "s": seconds,
        "us": seconds.dt.as_unit("us") + np.timedelta64(86_399_999_999, "us"),
        "text": [*texts, None],
        "dates": [*map(datetime.date.fromisoformat, texts), None],
        "zoned": seconds.dt.tz_localize("UTC"),
        "periods": pd.PeriodIndex([*texts, None], freq="D"),
    }[kind]
    uv = uniform(2, 7, x=column)
    uv.save(tmp_path / "u.upc")
    for one in (uv, upc.load(tmp_path / "u.upc")):
        assert chosen(one, slice(f"{year}-02-01", f"{year}-03-31")) == [1, 2, 3]
        assert chosen(one, f"{year}-02") == [1, 2]
        assert chosen(one, slice("0900", f"{year}")) == chosen(one, slice(None, "3000")) == list(range(6))
        assert chosen(one, datetime.date(year, 4, 1)) == [4]
    with pytest.raises(upc.InputError, match=f'Did you mean "{year}-04-01'):
        chosen(uv, f"{year}-04-03")
    result = upc.run(uv, upc.Scan("y", "x"))
    assert chosen(uv, result.select["x"])
    result.plot().to_dict()


def test_nanoseconds_can_be_selected_by_dates_that_they_cannot_hold():
    uv = uniform(
        2, 3, x=np.array(["2020-01-01", "2020-01-31T23:59:59.999999999", "2020-02-01"], "datetime64[ns]")
    )
    assert chosen(uv, slice("1500", "2020-01")) == [0, 1]
    assert chosen(uv, slice("2020-02", "9999-12-31")) == [2]
