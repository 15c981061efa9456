"""Record the README's screenshot and animation, by playing the quickstart in a real JupyterLab."""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from tests.browser.lab import Notebook, chromium, jupyter, offline_page
from tests.browser.widget import Widget

ROOT = Path(__file__).parents[1]
PICTURES = ROOT / "docs" / "pictures"
# A screenshot has no mouse pointer, so one is drawn.
POINTER = np.array([(0, 0), (0, 17), (4, 13), (8, 20), (11, 18), (7, 12), (12, 12)])


def record(widget: Widget) -> None:
    def frame(at: tuple[float, float] | None = None) -> Image.Image:
        widget.settle()
        box = widget.root.bounding_box()
        picture = Image.open(io.BytesIO(widget.page.screenshot(clip=box))).convert("RGB")
        if at is not None:
            corners = POINTER + np.subtract(at, (box["x"], box["y"]))
            ImageDraw.Draw(picture).polygon(corners.ravel().tolist(), fill="black", outline="white")
        return picture

    widget.page.mouse.move(0, 0)
    frame().save(PICTURES / "explorer.png", optimize=True)

    widget.on_card("flipper_length_mm", "title")
    frames = [frame(widget.point("flipper_length_mm", 0.36))]
    widget.hold("flipper_length_mm", 0.36, 0.4)
    for share in [*np.linspace(0.4, 0.98, 14), *np.linspace(0.93, 0.62, 7)]:
        widget.page.mouse.move(*(at := widget.point("flipper_length_mm", share)))
        frames.append(frame(at))
    widget.page.mouse.up()
    frames.append(frame(at))
    # One palette for all frames, so that only what moves is stored.
    strip, (width, height) = Image.fromarray(np.vstack(frames)).quantize(255), frames[0].size
    first, *rest = (strip.crop((0, i * height, width, (i + 1) * height)) for i in range(len(frames)))
    pauses = [1200, *[220] * (len(rest) - 1), 2500]
    first.save(
        PICTURES / "brush.gif", save_all=True, append_images=rest, duration=pauses, loop=0, optimize=True
    )


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as home,
        jupyter(Path(home)) as server,
        chromium() as browser,
        offline_page(browser, width=1366, height=800) as page,
    ):
        notebook = Notebook(server, page, ROOT / "demo_notebooks" / "01_quickstart.ipynb")
        notebook.run_all()
        record(Widget(page))


if __name__ == "__main__":
    main()
