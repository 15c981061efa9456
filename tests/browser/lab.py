"""A real JupyterLab on loopback, and a real Chromium that can reach nothing else."""

import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import nbformat
from playwright.sync_api import expect, sync_playwright

# Generous, since a cold run compiles kernels while other tests use the processor. Waits end on conditions.
TIMEOUT = int(os.environ.get("BROWSER_TIMEOUT_MS", "180000"))
SETTINGS = {
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},
}
expect.set_options(timeout=TIMEOUT)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def isolated_environment(home):
    folders = {"CONFIG": "config", "DATA": "data", "RUNTIME": "runtime"}
    for name, settings in SETTINGS.items():
        path = home / "config/lab/user-settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(settings))
    return {
        **os.environ,
        **{f"JUPYTER_{key}_DIR": str(home / folder) for key, folder in folders.items()},
        "IPYTHONDIR": str(home / "ipython"),
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
    }


@contextmanager
def serving(command, url, home, **environment):
    """Run a server until the block ends."""
    log = home / "server.log"
    with log.open("w") as output:
        env = isolated_environment(home) | environment
        process = subprocess.Popen(command, env=env, stdout=output, stderr=output, cwd=home)
    try:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for _ in range(TIMEOUT // 200):
            assert process.poll() is None, log.read_text()
            try:
                direct.open(url, timeout=5).close()
                break
            except OSError:
                time.sleep(0.2)
        yield
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:
            process.kill()


class Server:
    def __init__(self, root, port, token):
        self.root, self.url, self.token = root, f"http://127.0.0.1:{port}", token


@contextmanager
def jupyter(home):
    """One server gives both JupyterLab and Notebook 7."""
    server = Server(home / "notebooks", port := free_port(), secrets.token_hex(16))
    server.root.mkdir(parents=True)
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *(
            f"--port={port}",
            f"--IdentityProvider.token={server.token}",
            f"--ServerApp.root_dir={server.root}",
        ),
        *("--LabApp.expose_app_in_browser=True", "--JupyterNotebookApp.expose_app_in_browser=True"),
        "--LabApp.extension_manager=readonly",
    ]
    with serving(command, f"{server.url}/api", home):
        yield server


@contextmanager
def chromium():
    flags = ["--disable-background-networking", "--disable-component-update", "--enable-precise-memory-info"]
    with sync_playwright() as playwright:
        path = shutil.which("chromium") or shutil.which("chromium-browser")
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        yield browser
        browser.close()


@contextmanager
def offline_page(browser, width=1400, height=1100, **options):
    """A page that is refused everything but loopback. `page.outside` lists what it asked for."""
    size = {"width": width, "height": height}
    context = browser.new_context(viewport=size, permissions=["clipboard-read", "clipboard-write"], **options)
    context.set_default_timeout(TIMEOUT)
    page = context.new_page()
    page.outside = []

    def refuse(route):
        page.outside.append(route.request.url)
        route.abort()

    context.route(lambda url: url.startswith("http") and urlsplit(url).hostname != "127.0.0.1", refuse)
    try:
        yield page
    finally:
        context.close()


class Notebook:
    """An open notebook, and its kernel."""

    PANEL = "jupyterapp.shell.currentWidget"

    def __init__(self, server, page, source, app="lab"):
        """`source` is a notebook's path, or a list of cells."""
        self.server, self.page, self.app = server, page, app
        self.path = server.root / secrets.token_hex(4) / getattr(source, "name", "explore.ipynb")
        self.path.parent.mkdir()
        if isinstance(source, Path):
            shutil.copyfile(source, self.path)
        else:
            kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
            cells = [nbformat.v4.new_code_cell(cell) for cell in source]
            nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), self.path)
        self.open()

    def open(self):
        place = f"lab/workspaces/{secrets.token_hex(4)}/tree" if self.app == "lab" else "notebooks"
        name = self.path.relative_to(self.server.root).as_posix()
        self.page.goto(f"{self.server.url}/{place}/{name}?token={self.server.token}")
        self.wait_for_kernel()
        if self.app == "lab":
            self.page.evaluate("jupyterapp.restored.then(() => jupyterapp.shell.collapseLeft())")

    def wait_for_kernel(self):
        kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
        self.page.wait_for_function(f"{kernel}?.connectionStatus === 'connected'")
        self.value("1")

    def command(self, name, **arguments):
        self.page.evaluate(
            "([n, a]) => jupyterapp.commands.execute(n, a).then(() => null)", [name, arguments]
        )

    def run_all(self):
        self.command("notebook:run-all-cells")
        self.raise_errors()

    def run_new_cell(self, code):
        add = f"""code => {{
            const notebook = {self.PANEL}.content;
            notebook.model.sharedModel.addCell({{cell_type: 'code', source: code}});
            notebook.activeCellIndex = notebook.widgets.length - 1;
        }}"""
        self.page.evaluate(add, code)
        self.command("notebook:run-cell")
        self.raise_errors()

    def raise_errors(self):
        cells = self.page.evaluate(f"{self.PANEL}.content.model.toJSON().cells")
        errors = [out for cell in cells for out in cell.get("outputs", []) if out["output_type"] == "error"]
        assert not errors, "\n".join(errors[0]["traceback"])

    def value(self, expression, code=""):
        """Run `code` in the kernel, and return the value of the expression, by way of JSON."""
        ask = f"""async ([code, value]) => {{
            const kernel = {self.PANEL}.sessionContext.session.kernel;
            const request = {{code, silent: true, user_expressions: {{value}}}};
            return (await kernel.requestExecute(request).done).content;
        }}"""
        reply = self.page.evaluate(ask, [code, f"__import__('json').dumps({expression}).encode().hex()"])
        answer = reply.get("user_expressions", {}).get("value", reply)
        assert answer["status"] == "ok", "\n".join(answer["traceback"])
        return json.loads(bytes.fromhex(answer["data"]["text/plain"].strip("'")))

    def execute(self, code):
        self.value("0", code)

    def set_theme(self, name):
        self.command("apputils:change-theme", theme=f"JupyterLab {name}")
        expect(self.page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {name}")
        expect(self.page.locator("#jupyterlab-splash")).to_have_count(0)

    def shut_down(self):
        self.page.evaluate(f"{self.PANEL}?.sessionContext?.shutdown()")
