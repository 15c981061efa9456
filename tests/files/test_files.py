"""Each format, on real files where they are at hand, and on small ones written here."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from upc_widgets import InputError, UPCWarning
from upc_widgets.files import _limits, read_draws

DATA = Path(__file__).parents[3] / "shared" / "data"
real = pytest.mark.skipif(not DATA.is_dir(), reason="the real files of draws are not here")


def write(folder, name, text):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def stan(rows=4, warmup=0, thin=1, method="sample", header="lp__,mu,b.1,b.2", marker=True):
    settings = f"# stan_version_major = 2\n# method = {method} (Default)\n#   num_samples = {rows}\n"
    settings += f"#   num_warmup = {warmup or 1000}\n#   save_warmup = {int(warmup > 0)}\n#   thin = {thin}\n"
    early = "-9,99,99,99\n" * len(range(0, warmup, thin))
    late = "".join(f"-1,{i}.5,{i},-{i}.25\n" for i in range(0, rows, thin))
    return f"{settings}{header}\n{early}{'# Adaptation terminated' * marker}\n{late}# \n#  Elapsed Time: 1\n"


def coda(folder, chains=2, index="mu 1 2\nsigma.2 3 4\nb[1] 5 6\nb[2] 7 8\n", stem="CODA"):
    for c in range(1, chains + 1):
        lines = (f"{101 + i % 2}  {c}{i}.5\n" for i in range(2 * index.count("\n")))
        write(folder, f"{stem}chain{c}.txt", "".join(lines))
    return write(folder, f"{stem}index.txt", index)


@real
def test_real_cmdstan():
    draws = read_draws(sorted((DATA / "cmdstan").glob("logistic_output_*.csv")))
    assert {name: values.shape for name, values in draws.items()} == {"beta": (400, 2)}
    assert_allclose(draws["beta"].mean(axis=0), [1.3458, -0.5243], atol=1e-4)
    mu = read_draws(DATA / "cmdstan" / "eight_schools_with_warmup.csv")["mu"]
    assert (mu.size, mu.mean()) == (100, pytest.approx(4.28497, abs=1e-5))


@real
def test_real_cmdstan_is_column_major():
    path = DATA / "cmdstan" / "multidim_vars.csv"
    rows = np.loadtxt([line for line in path.read_text().splitlines() if line.startswith("-")], delimiter=",")
    assert_array_equal(read_draws(path)["y_rep"], rows[:, 9:69].reshape((20, 5, 4, 3), order="F"))


@real
def test_real_coda():
    draws = read_draws(DATA / "coda")
    assert (draws["mu"].size, draws["mu"].mean()) == (500, pytest.approx(26.1147, abs=1e-4))
    assert_array_equal(draws["grid"], np.broadcast_to([[11, 12, 13], [21, 22, 23]], (500, 2, 3)))


@real
def test_real_netcdf():
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("h5netcdf")
    path = DATA / "arviz" / "centered_eight.nc"
    theta = xarray.load_dataset(path, group="posterior", engine="h5netcdf")["theta"].values
    assert set(read_draws(path)) == {"mu", "theta", "tau"}
    assert_array_equal(read_draws(path)["theta"], theta.reshape(2000, 8))


@pytest.mark.parametrize("marker", [True, False])
@pytest.mark.parametrize(("warmup", "thin"), [(0, 1), (3, 1), (5, 2), (4, 3)])
def test_stan_warmup_and_sampler_columns_are_left_out(tmp_path, warmup, thin, marker):
    draws = read_draws(write(tmp_path, "a.csv", stan(7, warmup, thin, marker=marker)))
    assert list(draws) == ["mu", "b"]
    assert_array_equal(draws["mu"], np.arange(0, 7, thin) + 0.5)


def test_rstan_counts_warmup_among_its_iterations(tmp_path):
    text = "# stan_version_major=2\n# iter=3\n# warmup=1\n# save_warmup=1\nlp__,mu\n0,9\n0,1\n0,2\n"
    assert read_draws(write(tmp_path, "a.csv", text))["mu"].tolist() == [1, 2]


def test_stans_other_methods(tmp_path):
    assert read_draws(write(tmp_path, "a.csv", stan(3, method="variational")))["mu"].tolist() == [1.5, 2.5]
    with pytest.raises(InputError, match="no posterior draws"):
        read_draws(write(tmp_path, "a.csv", stan(1, method="optimize")))


@pytest.mark.parametrize("name", ["chain", "draw", "iter", "iteration", "Chain", "X"])
@pytest.mark.parametrize("head", ["# stan_version_major = 2\n# num_samples = 3\n", ""])
def test_a_stan_variable_may_be_named_like_a_counter(tmp_path, name, head):
    values = [1, 2, 3] if name == "X" else [2, 1, 2]
    rows = "".join(f"-1,0.9,0.{i + 1},{value}\n" for i, value in enumerate(values))
    draws = read_draws(write(tmp_path, "a.csv", f"{head}lp__,accept_stat__,theta,{name}\n{rows}"))
    assert {k: x.tolist() for k, x in draws.items()} == {"theta": [0.1, 0.2, 0.3], name: values}


@pytest.mark.parametrize(
    ("settings", "kept"),
    [("variational\n# output_samples = 2", 2), ("laplace\n# draws = 3", 3), ("pathfinder", 3)],
)
def test_a_cut_file_of_stans_other_methods_is_refused(tmp_path, settings, kept):
    text = f"# stan_version_major = 2\n# method = {settings}\nlp__,a\n0,1.25\n0,1.5\n0,1.75\n"
    assert len(read_draws(write(tmp_path, "a.csv", text))["a"]) == kept
    for lost in (2, 7) if "=" in settings else (2,):
        with pytest.raises(InputError, match="truncated"):
            read_draws(write(tmp_path, "a.csv", text[:-lost]))


def test_infinity_and_nan_as_windows_prints_them(tmp_path):
    cells = ["-nan(ind)", "nan(snan)", "1.#QNAN", "-1.#IND00", "1.#INF", "-1.#INF", "0.5"]
    text = "lp__,a\n" + "".join(f"0,{cell}\n" for cell in cells)
    assert_array_equal(read_draws(write(tmp_path, "a.csv", text))["a"], [*[np.nan] * 4, np.inf, -np.inf, 0.5])


def test_stan_file_cut_anywhere_before_its_last_draw_ends(tmp_path):
    text = stan(warmup=2)
    for end in range(1, text.index("# \n#  Elapsed")):
        with pytest.raises(InputError, match=r"cut\.csv"):
            read_draws(write(tmp_path, "cut.csv", text[:end]))


def test_truncation_names_the_line(tmp_path):
    with pytest.raises(InputError, match=r"a\.csv, line 11: the file ends after 3 draws.*truncated"):
        read_draws(write(tmp_path, "a.csv", "".join(stan().splitlines(keepends=True)[:11])))


def test_warmup_without_stans_comments_warns(tmp_path):
    text = "stepsize__,mu\n" + "".join(f"0.{i + 1},1\n" for i in range(50))
    with pytest.warns(UPCWarning, match="warm-up"):
        read_draws(write(tmp_path, "a.csv", text))


def test_folder_is_read_in_natural_order(tmp_path):
    for chain in (10, 2, 1):
        write(tmp_path, f"out_{chain}.csv", f"mu\n{chain}\n")
    write(tmp_path, "._out_1.csv", "junk")
    write(tmp_path, "notes.txt", "junk")
    assert read_draws(str(tmp_path))["mu"].tolist() == [1, 2, 10]


def test_chains_are_matched_by_name(tmp_path):
    paths = [write(tmp_path, "b.csv", "a,x.1,x.2\n1,2,3\n"), write(tmp_path, "a.csv", "x[2],x[1],a\n6,5,4\n")]
    assert read_draws(paths)["x"].tolist() == [[2, 3], [5, 6]]


@pytest.mark.parametrize("header", ["lp__,nu,b.1,b.2", "lp__,b.1,b.2,b.3"])
def test_chains_with_different_columns(tmp_path, header):
    paths = [write(tmp_path, "a.csv", stan()), write(tmp_path, "b.csv", stan(header=header))]
    with pytest.raises(InputError, match=r'b\.csv, line 7: the chains have different columns. "mu".*a\.csv'):
        read_draws(paths)


def test_bad_paths(tmp_path):
    with pytest.raises(InputError, match="holds no CSV"):
        read_draws(tmp_path)
    path = write(tmp_path, "draws.csv", "mu\n1\n")
    for given, message in [
        (tmp_path / "draw.csv", 'Did you mean "draws.csv"'),
        ([], "empty"),
        ([path, tmp_path], "twice"),
        (3, "path of a file"),
    ]:
        with pytest.raises(InputError, match=message):
            read_draws(given)
    coda(tmp_path)
    with pytest.raises(InputError, match="several kinds"):
        read_draws(tmp_path)


def test_coda_however_it_is_named(tmp_path):
    index, chains = coda(tmp_path), [tmp_path / f"CODAchain{c}.txt" for c in (1, 2)]
    for given in (tmp_path, index, chains, [*chains, index]):
        draws = read_draws(given)
        assert draws["sigma.2"].tolist() == [12.5, 13.5, 22.5, 23.5]
        assert draws["b"][2].tolist() == [24.5, 26.5]
    coda(tmp_path, chains=3, stem="CODA2")
    assert read_draws(index)["mu"].size == 4
    with pytest.raises(InputError, match="several CODA indexes"):
        read_draws(tmp_path)


def test_coda_elements_that_the_model_leaves_undefined(tmp_path):
    with pytest.warns(UPCWarning, match="2 of its 3 elements"):
        draws = read_draws(coda(tmp_path, 1, "b[2] 1 2\nb[3] 3 4\n"))
    assert_array_equal(draws["b"][0], [np.nan, 10.5, 12.5])


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("CODAchain2.txt", lambda lines: lines[:-1], r"CODAchain2.txt, line 7: .*truncated"),
        ("CODAchain2.txt", lambda lines: [*lines[:-1], "10"], r"CODAchain2.txt, line 8: .*truncated"),
        ("CODAchain1.txt", lambda lines: lines[:2] + lines[3:], r"CODAchain1.txt, line 3: .*missing"),
        ("CODAindex.txt", lambda lines: lines[:-1], r"line 7: .*CODAindex.txt lists only 6"),
        ("CODAindex.txt", lambda lines: [*lines[:-1], "b[2] 7 9"], r"CODAindex.txt, line 4"),
        ("CODAindex.txt", lambda lines: ["mu 1 99999999999"], "limit"),
    ],
)
def test_damaged_coda(tmp_path, name, change, message):
    coda(tmp_path)
    write(tmp_path, name, "".join(change((tmp_path / name).read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match=message):
        read_draws(tmp_path)


def test_half_of_a_coda_set(tmp_path):
    with pytest.raises(InputError, match="no chains"):
        read_draws(coda(tmp_path, chains=0))
    coda(tmp_path).unlink()
    with pytest.raises(InputError, match="no index"):
        read_draws(tmp_path / "CODAchain1.txt")


@pytest.fixture
def netcdf(tmp_path):
    xarray = pytest.importorskip("xarray")
    pytest.importorskip("h5netcdf")
    values = np.arange(24).reshape(4, 3, 2)
    posterior = xarray.Dataset({"b": (("k", "draw", "chain"), values), "constant": ("k", np.ones(4))})
    posterior.to_netcdf(tmp_path / "fit.nc", group="posterior", engine="h5netcdf")
    (posterior * 0).to_netcdf(tmp_path / "fit.nc", "a", group="warmup_posterior", engine="h5netcdf")
    posterior.to_netcdf(tmp_path / "prior.nc", group="prior", engine="h5netcdf")
    return tmp_path / "fit.nc"


def test_netcdf_is_flattened_chain_by_chain(netcdf):
    draws = read_draws(netcdf)
    assert list(draws) == ["b"]
    assert_array_equal(draws["b"], np.arange(24).reshape(4, 3, 2).T.reshape(6, 4))


def test_bad_netcdf(netcdf):
    with pytest.raises(InputError, match=r'no "posterior" group.*"prior"'):
        read_draws(netcdf.with_name("prior.nc"))
    netcdf.write_bytes(netcdf.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"fit\.nc is truncated"):
        read_draws(netcdf)


def test_netcdf_that_claims_a_huge_array(tmp_path):
    with pytest.importorskip("h5netcdf").File(tmp_path / "huge.nc", "w") as file:
        group = file.create_group("posterior")
        group.dimensions = {"chain": 4, "draw": 10**12}
        group.create_variable("draw", ("draw",), float, chunks=(10,))
    with pytest.raises(InputError, match="limit"):
        read_draws(tmp_path / "huge.nc")


def test_netcdf_without_its_extra(netcdf, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5netcdf", None)
    with pytest.raises(ImportError, match=re.escape("upc-widgets[netcdf]")):
        read_draws(netcdf)


@pytest.mark.parametrize("limit", ["MOST_VALUES", "MOST_COLUMNS", "LONGEST_LINE", "MOST_LINES_WITHOUT_DRAWS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(_limits, limit, 3)
    with pytest.raises(InputError, match=r"a\.csv.* 3\b"):
        read_draws(write(tmp_path, "a.csv", stan()))
