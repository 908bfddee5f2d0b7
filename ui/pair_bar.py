"""What the dock shows while pairs are clicked: the next step, and a field for typed target coordinates."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsPoint, QgsWkbTypes
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QFormLayout, QLineEdit, QWidget

from ..core.language import tr
from ..layers.compat import MAP_LAYERS
from ..layers.drawings import drawn_layers
from ..layers.opening import point_layer
from .opening import add_layers
from .pair_tool import PairTool
from .session import Session
from .widgets import CANCEL, OK, Dialog, button, column, crs_chooser, label, rich, row


def typed_point(text: str) -> QgsPoint | None:
    """Two or three numbers. Beside a space or semicolon, a comma inside a number is its decimal mark."""
    cells = re.split(r",?\s+|\s*;\s*", text.strip())
    cells = cells[0].split(",") if len(cells) == 1 and "." in text else [cell.replace(",", ".") for cell in cells]
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return None
    return QgsPoint(*numbers) if len(numbers) in (2, 3) and all(map(math.isfinite, numbers)) else None


class PairBar(QWidget):
    def __init__(self, iface: Any, session: Session) -> None:
        super().__init__(visible=False)
        self._iface, self._session, self.tool = iface, session, PairTool(iface, session)
        self.step, self.typed = label(), QLineEdit(self, placeholderText=tr("or type the target: x y"))
        self.typed.setToolTip(rich(tr("Easting or longitude first, in the CRS of the target layer. Then press Enter.")))
        self.typed.returnPressed.connect(self._take_typed)
        self.jump = button(
            tr("Jump (J)"), self.tool.views.jump, tr("Go between the view of the source and that of the target.")
        )
        self.jump.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        column(self, self.step, row(self.typed, self.jump), margin=0).setSpacing(3)
        self.tool.activated.connect(self.show)
        self.tool.deactivated.connect(self.hide)
        self.tool.advanced.connect(self._show_step)
        self.tool.typing_asked.connect(self.typed.setFocus)
        self._show_step()

    def toggle(self) -> None:
        canvas = self._iface.mapCanvas()
        if canvas.mapTool() is self.tool:
            canvas.unsetMapTool(self.tool)
        elif None in self._session.layers:
            self.tool.action().setChecked(False)
            dialog = NewPairsDialog(self.parentWidget(), self._iface, self._session)
            dialog.accepted.connect(self.toggle)
            dialog.open()
        else:
            self.tool.views.begin()
            canvas.setMapTool(self.tool)

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.tool.cancel()
        else:
            super().keyPressEvent(event)

    def _show_step(self) -> None:
        waits = self.tool.pending is not None
        self.step.setText(
            tr("Now click where it belongs. Escape cancels.")
            if waits
            else tr("Click a place in the source, or drag a point to correct it.")
        )
        self.typed.setEnabled(waits)
        self.typed.clear()

    def _take_typed(self) -> None:
        point = typed_point(self.typed.text())
        # "2 600 000" is one number to its writer, and must not pass for three.
        if point is None or (point.is3D() and not self._takes_heights()):
            self.step.setText(
                tr(
                    "Type x and y with a space between them, and no thousands marks. Add z only if the layer has "
                    "heights."
                )
            )
        elif self.tool.pending is not None:
            self.tool.finish(point)

    def _takes_heights(self) -> bool:
        return bool(QgsWkbTypes.hasZ(self._session.layers[1].wkbType()) or self._session.settings.target.fields.z_field)


class NewPairsDialog(Dialog):
    """Makes the point layers that are missing."""

    def __init__(self, parent: QWidget, iface: Any, session: Session) -> None:
        super().__init__(parent, tr("Add pairs on the map"), OK | CANCEL)
        self._session, project, (source, target) = session, session.project, session.layers
        self.drawing = QgsMapLayerComboBox()
        self.drawing.setFilters(MAP_LAYERS)
        self.drawing.setExceptedLayerList([*drawn_layers(project).values(), *[target] * (target is not None)])
        layers = [self.drawing.layer(index) for index in range(self.drawing.count())]
        self.drawing.setLayer(
            min(layers, key=lambda layer: (layer.crs().isValid(), layer is not iface.activeLayer()), default=None)
        )
        self.crs = crs_chooser(
            next((crs for crs in (project.crs(), *(layer.crs() for layer in layers)) if crs.isValid()), project.crs())
        )
        form = QFormLayout()
        if source is None:
            form.addRow(tr("Layer to georeference"), self.drawing)
        if target is None:
            form.addRow(tr("Target CRS"), self.crs)
        about = tr("The pairs go into new point layers, which are saved with the project.")
        if source is None and not layers:
            about = tr("First add the drawing or scan to the project.")
            self.buttons.button(OK).setEnabled(False)
        column(self, label(about), form, self.buttons)

    def accept(self) -> None:
        session, drawing, nothing = self._session, self.drawing.currentLayer(), np.empty((0, 2))
        settings = session.settings
        for side, title in enumerate((tr("Source points"), tr("Target points"))):
            if session.layers[side] is None:
                layer, chosen = point_layer(title, side, self.crs.crs() if side else drawing.crs(), [], nothing)
                add_layers(session.project, [layer])
                settings = replace(settings.with_input(side, chosen), roles={}, links=(), triangles=())
        if session.layers[0] is None:
            settings = replace(settings, view=replace(settings.view, preview=drawing.id()))
        session.apply(settings)
        super().accept()
