"""Wrong programs, data and draws get an error that gives the cause and the place."""

import subprocess
import sys

import numpy as np
import pytest

import upc_widgets as upc

STAN = """data {
  int N;
  vector[N] y;
}
parameters {
  real mu;
  real<lower=0> sigma;
}
model {
  mu ~ normal(0, 1);
  y ~ normal(mu, sigma);
}
"""
JAGS = """model {
  for (i in 1:N) {
    y[i] ~ dnorm(mu, 1 / sigma ^ 2)
  }
  mu ~ dnorm(0, 1)
  sigma ~ dexp(1)
}
"""
DATA = {"N": 3, "y": [0.5, 1.0, -1.0]}
DRAWS = {"mu": [0.1, 0.2, -0.4, 0.9], "sigma": [1.1, 0.9, 1.4, 2.2]}
BOTH = pytest.mark.parametrize(("adapter", "program"), [(upc.from_stan, STAN), (upc.from_jags, JAGS)])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "normal(0, 1);",
            "normal(0, 1)",
            r"line 11, column 3: syntax error: 'y' does not belong here.*\";\"",
        ),
        ("real mu;", "real mu$;", r"line 6, column 10: syntax error: '\$'"),
        ("sigma);\n}", "sigma);", "line 11, column 25: syntax error: the program ends too soon"),
        (
            "mu ~ normal(0, 1)",
            "mu + 1",
            "line 10, column 3: syntax error: this expression is not a statement",
        ),
        ("(mu, sigma)", "(mu, sigmaa)", 'line 11: "sigmaa" is not defined. Did you mean "sigma"'),
        ("(mu, sigma)", "(mu)", "line 11: normal takes 2 arguments, but has 1"),
        ("y ~", "y[4] ~", "line 11: the index 4 is not a whole number from 1 to 3"),
        ("(mu, sigma)", "([mu, mu], sigma)", r"line 11: the sizes \[3\], \[2\], \[\] do not suit"),
        ("mu ~ normal(0, 1)", "for (i in 1:20) i[i] = 1", "line 10: a value has more indices, 1, than"),
        ("mu ~ normal(0, 1)", 'reject("no")', "line 10: the program rejects these data"),
    ],
)
def test_errors_in_stan_give_their_place(old, new, message):
    with pytest.raises(upc.InputError, match=message):
        upc.from_stan(STAN.replace(old, new), DATA, DRAWS)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("dnorm(0, 1)", "dnorm(0, 1", "line 6, column 3: syntax error: 'sigma' does not belong here"),
        (
            "mu ~",
            "logg(m) <- 1; mu ~",
            'line 5, column 3: syntax error: "logg" is not a link. Did you mean "log"',
        ),
        ("dnorm(0, 1)", "dnorm(0)", "line 5: dnorm takes 2 arguments, but has 1"),
        ("dnorm(0, 1)", "dnorm(a, 1); a <- b; b <- a", "line 5: .* is defined in terms of itself"),
        ("y[i]", "y[1]", 'line 3: an element of "y" is defined twice'),
        ("dnorm(mu,", "dnorm(y[1 + step(mu), ],", 'line 3: "y" has more indices here than it has dimensions'),
        ("dnorm(mu,", "dnorm(w[1 + step(mu)],", 'the data lack "w"'),
        ("1:N", "1:4", "line 3: the index 4 is not a whole number from 1 to 3"),
    ],
)
def test_errors_in_jags_give_their_place(old, new, message):
    with pytest.raises(upc.InputError, match=message):
        upc.from_jags(JAGS.replace(old, new), DATA, DRAWS)


def test_a_distribution_function_with_too_few_arguments_is_not_computed(quietly):
    uv = quietly(upc.from_jags, JAGS.replace("dnorm(0, 1)", "dnorm(pf(sigma, 1), 1)"), DATA, DRAWS)
    assert "mu" not in uv
    assert "this use of the function pf on line 5" in uv.notes[0]


@pytest.mark.parametrize("adapter", [upc.from_stan, upc.from_jags])
def test_an_empty_file_is_called_empty(adapter, tmp_path):
    (tmp_path / "model").write_text("\n")
    with pytest.raises(upc.InputError, match="model is empty"):
        adapter(tmp_path / "model", DATA, DRAWS)


def test_a_choice_among_no_categories_is_refused():
    with pytest.raises(upc.InputError, match="the sum of probs over the last axis is 0"):
        upc.from_jags("model { z ~ dcat(1:0) }", {}, {"z": [1, 1]})


@BOTH
def test_all_missing_draws_are_named_at_once(adapter, program):
    with pytest.raises(upc.InputError, match=r'no draws of "mu"(,| and) "sigma" \(but there is "Mu"\)'):
        adapter(program, DATA, {"Mu": DRAWS["mu"]})


def test_missing_data_and_draws_are_named_together():
    with pytest.raises(
        upc.InputError, match=r'the data lack "N"(,| and) "y", and the fit has no draws of "sigma"'
    ):
        upc.from_stan(STAN, {}, {"mu": DRAWS["mu"]})
    with pytest.raises(upc.InputError, match=r'the data lack "N", and the fit has no draws of "sigma"'):
        upc.from_jags(JAGS, {"y": DATA["y"]}, {"mu": DRAWS["mu"]})


def test_forgotten_outcomes_are_named_in_jags():
    with pytest.raises(upc.InputError, match=r'the data lack "y" \(but there is "Y"\)'):
        upc.from_jags(JAGS, {"N": 3, "Y": DATA["y"]}, DRAWS)


@pytest.mark.parametrize(
    ("data", "draws", "message"),
    [
        ({"N": 4}, {}, r'line 3: "y" is declared with size \[4\], but the data have size \[3\]'),
        ({"N": 2.5}, {}, '"N" is declared as int, but the data have 2.5'),
        ({"y": ["a", "b", "c"]}, {}, '"y" is not a full array of numbers'),
        ({}, {"mu": np.zeros((4, 2))}, r'line 6: "mu" has size \[\], but each of its draws has size \[2\]'),
        ({}, {"mu": [0, np.nan, 1, 2]}, 'the draws of "mu" are not all finite'),
        (
            {},
            {"sigma": [1.1, -1.2, 1.3, 1.4]},
            'not come from this program: "sigma" has the value -1.2, outside',
        ),
    ],
)
def test_data_and_draws_must_suit_the_declarations(data, draws, message):
    with pytest.raises(upc.InputError, match=message):
        upc.from_stan(STAN, DATA | data, DRAWS | draws)


@pytest.mark.parametrize(("old", "new"), [("normal(0, 1)", "normal(0, 1.2)"), ("y ~ normal", "y ~ cauchy")])
def test_draws_of_another_stan_program_are_refused(stan, old, new):
    fit = stan(STAN.replace(old, new), DATA)
    with pytest.raises(upc.InputError, match=r"do not come from this program: .* lp__ differs"):
        upc.from_stan(STAN, DATA, fit)


def test_draws_for_other_data_are_refused(stan, jags):
    other = DATA | {"y": [0.5, 1.0, -2.0]}
    with pytest.raises(upc.InputError, match="lp__ differs"):
        upc.from_stan(STAN, DATA, stan(STAN, other))
    with pytest.raises(upc.InputError, match="deviance differs"):
        upc.from_jags(JAGS, DATA, jags(JAGS, other, "mu sigma deviance"))


def test_draws_rounded_to_six_digits_are_not_refused(stan, quietly):
    data = {"N": 5000, "y": np.random.default_rng(0).normal(50, 0.01, 5000)}
    fit = stan(STAN, data)
    rounded = {name: [float(f"{x:.6g}") for x in fit[name]] for name in ("mu", "sigma", "lp__")}
    assert set(quietly(upc.from_stan, STAN, data, rounded)) == {"mu", "y"}


@BOTH
def test_a_program_must_be_a_file_or_text(adapter, program, tmp_path):
    with pytest.raises(upc.InputError, match="program must be the path of a program, or its text, not dict"):
        adapter(DATA, program, DRAWS)
    with pytest.raises(upc.InputError, match=r"absent\.txt"):
        adapter(tmp_path / "absent.txt", DATA, DRAWS)


@BOTH
def test_python_names_mean_nothing(adapter, program, quietly, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in ("exit(1)", "open(1)", "eval(1)"):
        uv = quietly(adapter, program.replace("(mu, ", f"({call}, "), DATA, DRAWS)
        assert "y" not in uv
        assert f"needs the function {call[:-3]} on line" in " ".join(uv.notes)


class TestIncludes:
    @pytest.fixture
    def including(self, tmp_path):
        folder = tmp_path / "model"
        folder.mkdir()
        (tmp_path / "outside.stan").write_text("mu ~ normal(0, 1);")

        def read(name):
            (folder / "main.stan").write_text(STAN.replace("mu ~ normal(0, 1);", f"#include {name}"))
            return upc.from_stan(folder / "main.stan", DATA, DRAWS)

        return folder, read

    def test_only_the_folder_is_read(self, including):
        folder, read = including
        (folder / "link.stan").symlink_to(folder.parent / "outside.stan")
        for name in ("../outside.stan", folder.parent / "outside.stan", "link.stan", "..\\outside.stan"):
            with pytest.raises(
                upc.InputError, match="line 10: #include reads only from the program's folder"
            ):
                read(name)

    def test_a_file_cannot_include_itself(self, including):
        with pytest.raises(upc.InputError, match="includes itself"):
            including[1]("main.stan")

    def test_an_error_names_the_included_file(self, including):
        (including[0] / "part.stan").write_text("\nmu ~ normal(0, nu);")
        with pytest.raises(upc.InputError, match=r'main.stan, line 2 of "part.stan": "nu" is not defined'):
            including[1]("part.stan")

    def test_includes_cannot_multiply(self, including):
        for k in range(30):
            (including[0] / f"{k}.stan").write_text(f"#include {k + 1}.stan\n" * 2 * (k < 29))
        with pytest.raises(upc.InputError, match="more than the limit of 200 includes"):
            including[1]("0.stan")

    def test_text_has_no_folder(self):
        with pytest.raises(upc.InputError, match="pass the program as a path"):
            upc.from_stan(STAN.replace("mu ~", "#include part.stan\nmu ~"), DATA, DRAWS)


RUNAWAYS = {
    "model { while (1) {} }": "never ends",
    "model { int n = 1; while (n > 0) n = 1; }": "limit of 500,000 times",
    "parameters { real a; } model { int n = 1; while (n > 0) { a ~ normal(n, 1); n += 1; } }": (
        "limit of 20,010 densities"
    ),
    "functions { real f(real x) { return f(x) + f(x); } } model { target += f(1); }": "limit of 50",
    "model { vector[2000000000] x; }": "limit is 100,000,000",
    "model { matrix[50000, 50000] x; }": "limit is 100,000,000",
    "model { target += sum(rep_vector(1, 2000000000)); }": "limit is 100,000,000",
    "parameters { real a; } model { target += sum(rep_vector(1, 90000000) * a); }": "memory",
    "model { for (i in 1:100000) for (j in 1:100000) target += 1; }": "limit of 20,000,000 statements",
    "model { target += " + "-(" * 5000 + "1" + ")" * 5000 + "; }": "nested deeper than the limit of 200",
    "model { " + "target += 1; " * 100_000 + "}": "longer than the limit",
    "model { for (i in 1:2000000000) { x[i] ~ dnorm(0, 1) } }": "limit of 20,000,000 statements",
    "model { x[2000000000] ~ dnorm(0, 1) }": "limit is 100,000,000",
    "model { x ~ dnorm(sum(1:2000000000), 1) }": "limit is 100,000,000",
}
UNDER_A_CAP = """
import resource, sys
import upc_widgets as upc
with open("/proc/self/statm") as file:
    cap = int(file.read().split()[0]) * resource.getpagesize() + 2**30
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for program in sys.stdin:
    try:
        (upc.from_jags if "dnorm" in program else upc.from_stan)(program, {}, {"a": [0.5, 1], "x": [0.5, 1]})
    except upc.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is set as Linux does it")
def test_runaway_programs_are_refused_under_a_cap_on_memory():
    command = [sys.executable, "-c", UNDER_A_CAP]
    done = subprocess.run(command, input="\n".join(RUNAWAYS), capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    for line, expected in zip(done.stdout.splitlines(), RUNAWAYS.values(), strict=True):
        assert expected in line


def test_a_long_while_loop_that_ends_is_read():
    program = """
    data { int N; vector[N] y; } parameters { real a; }
    model { int i = 1; a ~ normal(0, 1); while (i <= N) { y[i] ~ normal(a, 2); i += 1; } }
    """
    y, a = np.linspace(-3, 3, 21_000), np.array([0.5, 1])
    uv = upc.from_stan(program, {"N": y.size, "y": y}, {"a": a})
    np.testing.assert_allclose(uv["y"].z, (y - a[:, None]) / 2, atol=1e-9)
