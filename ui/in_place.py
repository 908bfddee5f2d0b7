"""Putting moved features into their own layer, as one edit that can be undone."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsVectorDataProvider, QgsVectorLayer
from qgis.PyQt.QtWidgets import QUndoCommand

from ..core.errors import InputError
from ..core.language import tr
from ..layers.crs import same_system, system_of
from ..layers.editing import edit_command, not_editable


class _SetCrs(QUndoCommand):
    def __init__(self, layer: QgsVectorLayer, crs: QgsCoordinateReferenceSystem) -> None:
        super().__init__()
        self._layer, self._before, self._after = layer, layer.crs(), crs

    def redo(self) -> None:
        self._layer.setCrs(self._after)

    def undo(self) -> None:
        self._layer.setCrs(self._before)


def changes_crs(layer: Any, crs: QgsCoordinateReferenceSystem) -> bool:
    return not same_system(system_of(layer.crs()), system_of(crs))


def check_in_place(layer: Any, crs: QgsCoordinateReferenceSystem, selected_only: bool, own: Sequence[Any]) -> None:
    """`own` are the layers that the fit is made from."""
    if not isinstance(layer, QgsVectorLayer):
        raise InputError(
            tr('"{layer}" is a raster, which cannot be changed in place. Write a new file.'), layer=layer.name()
        )
    if layer.readOnly() or not layer.dataProvider().capabilities() & QgsVectorDataProvider.Capability.ChangeGeometries:
        raise not_editable(layer)
    if layer in own:
        raise InputError(
            tr('Moving "{layer}" in place would change the fit itself. Write a new layer.'), layer=layer.name()
        )
    if (selected_only or layer.subsetString()) and changes_crs(layer, crs):
        raise InputError(
            tr('Moving only a part of "{layer}" would leave it in two CRSs. Move all of it, or write a new layer.'),
            layer=layer.name(),
        )


def replace_features(
    layer: QgsVectorLayer, features: list[QgsFeature], turned: list[int], crs: QgsCoordinateReferenceSystem
) -> None:
    with edit_command(layer, tr("Transform with Datum Fit")):
        for feature in features:
            if feature.hasGeometry() and not (
                layer.changeGeometry(feature.id(), feature.geometry(), True)
                and all(
                    layer.changeAttributeValue(feature.id(), index, feature[index], skipDefaultValues=True)
                    for index in turned
                )
            ):
                raise not_editable(layer)
        if changes_crs(layer, crs):
            layer.undoStack().push(_SetCrs(layer, crs))
    layer.updateExtents()
