"""Real samplers for both languages. Neither needs a compiler."""

import shutil
import subprocess
import warnings

import numpy as np
import pytest

import upc_widgets as upc


@pytest.fixture(scope="session")
def stan():
    """Sample a Stan program."""
    stanli = pytest.importorskip("stanli")

    def sample(program, data=None, **options):
        data = {name: np.asarray(value).tolist() for name, value in (data or {}).items()}
        settings = {"chains": 1, "warmup": 100, "samples": 20, "refresh": 0} | options
        return stanli.Model(stan_code=program, data=data).sample(**settings)

    return sample


def _dumped(name, value):
    array = np.asarray(value, float)
    numbers = ", ".join("NA" if np.isnan(x) else repr(x) for x in array.ravel("F").tolist())
    sizes = ", ".join(map(str, array.shape))
    return f'"{name}" <- ' + (
        f"structure(c({numbers}), .Dim = c({sizes}))" if array.ndim > 1 else f"c({numbers})"
    )


@pytest.fixture(scope="session")
def jags(tmp_path_factory):
    """Sample a JAGS model, and give the paths of its CODA files."""
    if not shutil.which("jags"):
        pytest.skip("JAGS is not installed")

    def sample(model, data, monitors, *, draws=20, thin=1, inits=None):
        folder = tmp_path_factory.mktemp("jags")
        (folder / "model.bug").write_text(model)
        (folder / "data.R").write_text("\n".join(_dumped(*each) for each in data.items()) + "\n")
        start = ['".RNG.name" <- "base::Mersenne-Twister"', '".RNG.seed" <- 1']
        (folder / "inits.R").write_text(
            "\n".join([*start, *(_dumped(*x) for x in (inits or {}).items()), ""])
        )
        commands = ["load dic", "load mix", 'model in "model.bug"', *(['data in "data.R"'] if data else [])]
        commands += ["compile, nchains(1)", 'parameters in "inits.R"', "initialize", "update 300"]
        commands += [f"monitor {name}, thin({thin})" for name in monitors.split()]
        (folder / "run.cmd").write_text("\n".join([*commands, f"update {draws * thin}", "coda *", ""]))
        done = subprocess.run(["jags", "run.cmd"], cwd=folder, capture_output=True, text=True, timeout=300)
        assert (folder / "CODAindex.txt").exists(), done.stdout + done.stderr
        return [folder / "CODAindex.txt", folder / "CODAchain1.txt"]

    return sample


@pytest.fixture(scope="session")
def quietly():
    """Call an adapter that is expected to skip something. The notes say what."""

    def call(adapter, *arguments, **options):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", upc.UPCWarning)
            return adapter(*arguments, **options)

    return call


@pytest.fixture(scope="session")
def checked(quietly):
    """U-values of a program whose density was shown to be the sampler's: a slightly wrong one is refused."""

    def read(adapter, program, data, draws, recorded):
        found = quietly(adapter, program, data, draws)
        wrong = draws[recorded] + 0.1 * np.arange(len(draws[recorded]))
        with pytest.raises(upc.InputError, match=f"the fit's {recorded} differs"):
            quietly(adapter, program, data, draws | {recorded: wrong})
        return found

    return read
