"""Remake docs/report.png, the charts of the report on friends.csv. Needs Playwright and chromium."""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import spillover

HERE = Path(__file__).parent
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]

with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
    report = Path(folder, "report.html")
    spillover.write_report(spillover.plan(HERE / "friends.csv"), report)
    browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
    page = browser.new_page(viewport={"width": 1024, "height": 800})
    page.goto(report.as_uri())
    whole = Image.open(io.BytesIO(page.screenshot(full_page=True)))
    cut, end = (
        round(page.get_by_role("heading", name=title).bounding_box()["y"]) - 20
        for title in ("As the campaign goes on", "The offers")
    )

picture = Image.new("RGB", (2 * whole.width, max(cut, end - cut + 20)), "white")
picture.paste(whole.crop((0, 0, whole.width, cut)))
picture.paste(whole.crop((0, cut, whole.width, end)), (whole.width, 20))
picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
    HERE.parent / "docs/report.png"
)
