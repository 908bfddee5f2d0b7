"""Takes the pictures in docs/images, inside QGIS."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from driver import dialog, screenshot, settle, show_sample

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"


def main(iface: Any, dock: Any) -> None:
    show_sample()
    screenshot(IMAGES / "overview.png")
    screenshot(IMAGES / "dock.png", dock)
    screenshot(IMAGES / "arrows.png", iface.mapCanvas())
    dock.headline.switch_off.click()
    settle()
    dock.chooser.compare.click()
    screenshot(IMAGES / "compare.png", dialog())
