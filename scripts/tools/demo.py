"""What scripts/demo does inside QGIS."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

from driver import UNATTENDED, dialog, say, screenshot, settle
from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import Qt


def main(iface: Any, dock: Any) -> None:
    layers = iface.layerTreeView().parent().parent()
    iface.mainWindow().resizeDocks([layers, dock], [265, 400], Qt.Orientation.Horizontal)
    settle()
    dock.sample.click()
    settle()
    dock.table.sortByColumn(4, Qt.SortOrder.DescendingOrder)
    summary = dock.session.outcome.summary
    say(f"{summary.headline}\n{summary.verdict}")
    if not UNATTENDED:
        return
    folder = Path(os.environ["DATUMFIT_OUTPUT"])
    picture, sheets = folder / "screenshot.png", folder / "sheets.gpkg"
    iface.messageBar().clearWidgets()
    screenshot(picture)
    sheets.unlink(missing_ok=True)
    dock.headline.switch_off.click()
    settle()
    dock.transform.click()
    choices = dialog()
    choices.output.setCurrentIndex(choices.output.findData("files"))
    choices.path.setFilePath(str(sheets))
    choices.accept()
    settle()
    written = QgsVectorLayer(str(sheets))
    if written.featureCount() < 1:
        raise RuntimeError(iface.messageBar().currentItem().text())
    say(f"Reprojected {written.featureCount()} map sheets to {written.crs().authid()}: {sheets}\nScreenshot: {picture}")
