from pathlib import Path

import pytest

from tests.browser.lab import Notebook, chromium, jupyter, offline_page

SETUP = f"""
import sys
sys.path.insert(0, {str(Path(__file__).parents[2])!r})
import upc_widgets as upc
from upc_widgets import Between, Contrast, Dependence, Extreme, Lag, Scan, Spatial, Uniformity
from tests.widgets import scenes
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with jupyter(tmp_path_factory.mktemp("jupyter")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    with offline_page(browser) as opened:
        yield opened
        assert opened.outside == []


@pytest.fixture
def open_notebook(server, page):
    """Opens a notebook of these cells, or this file, and runs it."""
    opened = []

    def start(source, **options):
        opened.append(
            Notebook(server, page, source if isinstance(source, Path) else [SETUP, *source], **options)
        )
        opened[-1].run_all()
        return opened[-1]

    yield start
    for notebook in opened:
        notebook.shut_down()
