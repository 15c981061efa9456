"""The `upc-widgets` command."""

import argparse
import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="upc-widgets", description="Uniform parametrization checks.")
    demo = parser.add_subparsers(required=True, dest="command").add_parser(
        "demo",
        help="copy the demo notebooks to a folder, and open the first in JupyterLab",
        description="Notebooks that are already in the folder are never overwritten. Options such as "
        "--no-browser and --port=8890 are passed on to JupyterLab.",
    )
    demo.add_argument("folder", nargs="?", type=Path, default=Path("upc-demo"), help="default: upc-demo")
    demo.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    options, for_lab = parser.parse_known_args(arguments)
    if options.copy_only and for_lab:
        parser.error(f"unrecognized arguments: {' '.join(for_lab)}")
    try:
        first = _copy_notebooks(options.folder)
    except OSError as error:
        parser.exit(
            1, f"upc-widgets: cannot copy the notebooks: {error}. Name a folder that you can write to.\n"
        )
    print(f"The demo notebooks are in {first.parent}", flush=True)
    if not options.copy_only:
        _open_in_lab(first, for_lab)


def _copy_notebooks(folder: Path) -> Path:
    package = Path(__file__).parent
    # In a checkout they are beside the package, and in a wheel inside it.
    source = next(path for base in (package, package.parent) if (path := base / "demo_notebooks").is_dir())
    notebooks = sorted(source.glob("*.ipynb"))
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in notebooks:
        if not (folder / notebook.name).exists():
            shutil.copyfile(notebook, folder / notebook.name)
    return folder.resolve() / notebooks[0].name


def _open_in_lab(notebook: Path, options: list[str]) -> None:
    from jupyterlab.labapp import LabApp

    # The kernel is started as "python", which must be this one even if its environment is not active.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    own = [f"--ServerApp.root_dir={notebook.parent}", f"--LabApp.default_url=/lab/tree/{notebook.name}"]
    if not any(option.startswith(("--ip", "--ServerApp.ip")) for option in options):
        own.append("--ip=127.0.0.1")
    if hasattr(os, "geteuid") and os.geteuid() == 0 and "--allow-root" not in options:
        own.append("--allow-root")  # Containers often have no other user.
    sys.argv = ["jupyter-lab", *own, *options]
    LabApp.launch_instance()
