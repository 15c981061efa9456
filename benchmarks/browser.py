"""From a move of the mouse to the repaint, in a real JupyterLab; and the page's heap after many brushes."""

import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.workload import DRAWS, ROWS, table
from tests.browser.lab import Notebook, chromium, jupyter, offline_page
from tests.browser.widget import Widget

BRUSHES, TABS = 200, ("u", "data", "rows", "p")
WATCH = """root => {
    window.times = [];
    let start = null;
    root.addEventListener('pointermove', event => { start = event.timeStamp; }, true);
    root.addEventListener('upc-painted', () => {
        const from = start;
        start = null;
        if (from !== null) requestAnimationFrame(() => times.push(performance.now() - from));
    });
}"""


def measure(notebook: Notebook) -> list[str]:
    page = notebook.page
    start = time.perf_counter()
    notebook.run_new_cell("upc.explore(uv)")
    page.locator("[data-upc=ecdf] canvas").wait_for()
    first = time.perf_counter() - start
    widget = Widget(page)
    page.locator("[data-upc=explorer][data-searching=false]").wait_for()
    filled = time.perf_counter() - start
    devtools = page.context.new_cdp_session(page)

    def heap() -> int:
        devtools.send("HeapProfiler.collectGarbage")
        return devtools.send("Runtime.getHeapUsage")["usedSize"]

    widget.drag("t", 0.1, 0.3)
    before = heap()
    widget.root.evaluate(WATCH)
    medians = []
    for number, tab in enumerate(TABS):
        widget.tab(tab)
        page.evaluate("times.length = 0")
        # Each drag has its own start, so that no brush is answered from the cache.
        for drag in range(BRUSHES // len(TABS) // 25):
            x, y = widget.point("t", 0.02 + 0.02 * (drag * len(TABS) + number))
            page.mouse.move(x, y)
            page.mouse.down()
            for step in range(25):
                done = page.evaluate("times.length")
                page.mouse.move(x + 20 + 7 * step, y)
                page.wait_for_function("n => times.length > n", arg=done, polling=20)
            page.mouse.up()
            widget.settle()
        medians.append(statistics.median(page.evaluate("times")))
    grown = (heap() - before) / 1e6
    return [
        f"{first:.1f}",
        f"{filled:.1f}",
        ", ".join(f"{median:.0f}" for median in medians),
        f"{grown:.1f}",
    ]


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as home, jupyter(Path(home)) as server, chromium() as browser:
        for n in (ROWS, 100_000):
            setup = f"""import sys; sys.path.insert(0, {str(Path(__file__).parents[1])!r})
import upc_widgets as upc
from benchmarks.workload import fit
upc.explore(fit(2, {n}))
uv = fit({DRAWS}, {n})"""
            with offline_page(browser) as page:
                notebook = Notebook(server, page, [setup])
                notebook.run_all()
                rows.append([f"{DRAWS:,} × {n:,}", *measure(notebook)])
                notebook.shut_down()
    header = ["Draws × rows", "First paint, s", "Checks and findings full, s"]
    header.append(f"Brush to repaint on tabs {', '.join(TABS)}, median ms")
    table([*header, f"Heap growth over {BRUSHES} brushes, MB"], rows)


if __name__ == "__main__":
    main()
