"""The package as a user gets it: installed outside the checkout, with no Node, and started by its command."""

import itertools
import json
import os
import re
import subprocess
import sys
import tomllib
import urllib.error
import urllib.request
from pathlib import Path

import psutil
import pytest

from tests.browser.lab import free_port, isolated_environment, serving
from upc_widgets._cli import main

ROOT = Path(__file__).parents[1]
UV = Path(sys.executable).with_name("uv")


def test_demo_never_overwrites_an_edited_notebook(tmp_path):
    main(["demo", str(tmp_path), "--copy-only"])
    (tmp_path / "01_quickstart.ipynb").write_text("my edits")
    (tmp_path / "03_newcomb.ipynb").unlink()
    main(["demo", str(tmp_path), "--copy-only"])
    assert (tmp_path / "01_quickstart.ipynb").read_text() == "my edits"
    assert (tmp_path / "03_newcomb.ipynb").exists()


def test_the_demo_server_is_on_loopback_and_wants_its_token(tmp_path):
    url = f"http://127.0.0.1:{(port := free_port())}"
    command = [Path(sys.executable).with_name("upc-widgets"), "demo", "--no-browser", f"--port={port}"]
    fetch = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with serving(command, f"{url}/api", tmp_path):
        listening = [c.laddr for child in psutil.Process().children() for c in child.net_connections()]
        assert {address.ip for address in listening if address.port == port} == {"127.0.0.1"}
        with pytest.raises(urllib.error.HTTPError, match="403"):
            fetch(f"{url}/api/contents")
        token = json.loads(next((tmp_path / "runtime").glob("jpserver-*.json")).read_text())["token"]
        assert "01_quickstart.ipynb" in fetch(f"{url}/?token={token}").url


def installed_files(package):
    """The package's files, and the requirements and commands that it declares."""
    (record,) = package.parent.glob("upc_widgets-*.dist-info")
    paths = [*filter(Path.is_file, package.rglob("*")), record / "METADATA", record / "entry_points.txt"]
    return {path.relative_to(package.parent): path.read_bytes() for path in paths}


@pytest.fixture(scope="module")
def proven():
    """The installs that have run the quickstart."""
    return []


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_install_runs_the_quickstart(source, proven, tmp_path):
    tools = tmp_path / "tools"
    tools.mkdir()
    for tool in Path("/usr/bin").iterdir():
        if not tool.name.startswith(("node", "npm", "npx")):
            (tools / tool.name).symlink_to(tool)
    python = tmp_path / "env/bin/python"
    env = isolated_environment(tmp_path) | {"PATH": f"{python.parent}{os.pathsep}{tools}"}
    env = {name: value for name, value in env.items() if name not in ("NUMBA_CACHE_DIR", "VIRTUAL_ENV")}

    def run(*command, **more):
        done = subprocess.run(command, env=env | more, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done

    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(UV, "build", "--python", sys.executable, "--out-dir", "dist", ROOT)
        target = next((tmp_path / "dist").glob("*.whl"))
    run(UV, "venv", "--python", sys.executable, "env")
    run(UV, "pip", "install", "--python", python, target)

    package = next((tmp_path / "env").glob("lib/*/site-packages/upc_widgets"))
    assert (package / "_static/report.js").exists()
    # With nothing uncommitted both sources install the same bytes, and those need to be run only once.
    if (files := installed_files(package)) in proven:
        run("upc-widgets", "demo", "--copy-only")
        return

    # A file where Numba wants a folder makes the install read-only even for root.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    env |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), "HOME": str(tmp_path)}
    run("upc-widgets", "demo", "--copy-only")
    run("jupyter", "execute", "--inplace", "upc-demo/01_quickstart.ipynb")
    executed = (tmp_path / "upc-demo/01_quickstart.ipynb").read_text()
    for words in ("compiling kernels", "y by sex", "no evidence of misfit", "widget-view"):
        assert words in executed

    report = "import upc_widgets as upc; upc.report(upc.examples.penguins())"
    assert "compiling" not in run(python, "-c", report).stderr
    with pytest.raises(AssertionError, match=r"ImportError: .*upc-widgets\[pymc\]"):
        run(python, "-c", "import upc_widgets as upc; upc.from_pymc(0, 0)")
    proven.append(files)


def test_every_library_that_is_always_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    requirements = [*project["dependencies"], *itertools.chain(*project["optional-dependencies"].values())]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    sources = "".join(path.read_text() for path in (ROOT / "upc_widgets").rglob("*.py"))
    imported = set(re.findall(r"(?m)^(?:from (\w+)[\w.]* import|import (\w+))", sources))
    names = {(first or second).lower() for first, second in imported} - sys.stdlib_module_names
    # Only an adapter imports these, and its library cannot be installed without them.
    assert names - declared == {"upc_widgets", "jax", "pytensor"}
