"""Remakes the pictures in this folder: `python docs/images/remake.py`. It needs Chromium."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import relicheck

FOLDER = Path(__file__).parent
PAGE_WIDTH = 860


def save(name: str, png: bytes) -> None:
    """A palette makes the file a third of the size."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(FOLDER / f"{name}.png", optimize=True)


def top_of_report(result: relicheck.Result) -> bytes:
    """The page down to the end of its first plot."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        path = Path(folder, "report.html")
        result.save(path)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(
            viewport={"width": PAGE_WIDTH, "height": 1400}, device_scale_factor=1.5
        )
        page.goto(path.as_uri())
        plot = page.locator("figure").first.bounding_box()
        height = plot["y"] + plot["height"]
        return page.screenshot(clip={"x": 0, "y": 20, "width": PAGE_WIDTH, "height": height})


if __name__ == "__main__":
    generators = relicheck.verify("generators")
    save("report", top_of_report(generators))
    save("convergence", generators.plot("convergence").render("png"))
    save("paths", relicheck.solve("mill-wear").plot("paths").render("png"))
    save("sawtooth", relicheck.solve("pressure-trip").plot("sawtooth").render("png"))
    save("replacement", relicheck.optimize("conveyor-parts").plot("cost").render("png"))
    save("cost", relicheck.optimize("pipeline").plot("cost").render("png"))
