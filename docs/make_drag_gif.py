"""Records drag.gif, the README's animation. From the root: `python -m docs.make_drag_gif`."""

import io
from pathlib import Path

from PIL import Image, ImageDraw
from playwright.sync_api import Page

from tests.browser import harness

SCREEN = {"width": 1180, "height": 700}
WIDTH = 885
# Each slider, and the stops that it passes, counted from where it starts.
DRAGS = {
    "Periods T": [1, 2, 3, 4, 5, 6, 7, 8, 7, 6, 5, 4, 3, 2, 1, 0],
    "Persistence ρ": [-1, -2, -3, -2, -1, 0, 1, 0],
}
STEP_MS, REST_MS = 160, 900
_POINTER = [(0, 0), (0, 22), (5, 17), (9, 26), (13, 24), (9, 16), (16, 16)]


def snapshot(page: Page) -> Image.Image:
    """A screenshot leaves the pointer out, so it is drawn on."""
    harness.settle(page)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    x, y = page.evaluate("window.pointerAt")
    ImageDraw.Draw(picture).polygon([(x + dx, y + dy) for dx, dy in _POINTER], "black", "white")
    return picture.resize((WIDTH, WIDTH * picture.height // picture.width), Image.LANCZOS)


def record() -> tuple[list[Image.Image], list[int]]:
    frames, durations = [], []
    with harness.serving() as server, harness.chromium() as browser:
        page = browser.new_page(viewport=SCREEN)
        page.set_default_timeout(120_000)
        page.add_init_script("onpointermove = ({ x, y }) => (window.pointerAt = [x, y])")
        page.goto(f"{server.url}/dynamic-panel")
        harness.settle(page)
        for label, stops in DRAGS.items():
            with harness.holding(page, label) as drag:
                for by in [0, *stops]:
                    drag(by)
                    frames.append(snapshot(page))
            durations += [REST_MS, *[STEP_MS] * len(stops)]
    return frames, durations


def main() -> None:
    frames, durations = record()
    # With one palette and no dithering, a frame stores only what changed.
    palette = frames[0].quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    target = Path(__file__).with_name("drag.gif")
    first.save(target, save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)
    print(f"{target.name}: {len(frames)} frames, {target.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
