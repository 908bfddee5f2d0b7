"""Writing a transformed vector layer to a file."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsVectorFileWriter,
    QgsWkbTypes,
)

from ..core.errors import FileError
from ..core.files import refuse_overwriting, staging, unwritable
from ..core.language import tr
from ..core.progress import Progress, part
from ..core.transformation import Transformation
from . import geopackage
from .compat import WKB, make_field, plain
from .crs import crs_of, same_system, system_from_wkt, wkt_of
from .gdal_calls import collected_errors, failing_as
from .moving import Mover, VectorOptions
from .outputs import keep_style, publish
from .sources import VectorSource

_PLAIN_TYPES = (WKB.Point, WKB.LineString, WKB.Polygon, WKB.MultiPoint, WKB.MultiLineString, WKB.MultiPolygon)
_FAST_BYTES = 4000  # per feature; for larger ones, writing each twice costs more than the fast route saves


@dataclass(frozen=True)
class Written:
    uri: str
    account: list[str]
    mover: Mover


def end_crs(transformation: Transformation, inverse: bool) -> QgsCoordinateReferenceSystem:
    return crs_of(transformation.frame.sides(inverse)[1].system)


def transform_to_file(
    source: VectorSource,
    transformation: Transformation,
    options: VectorOptions,
    path: Path,
    table: str,
    progress: Progress,
) -> Written:
    """`table` names the layer in a GeoPackage; the default is the file's own name."""
    path = path.resolve()
    driver = QgsVectorFileWriter.driverForExtension(path.suffix) if path.suffix else ""
    if not driver:
        raise FileError(tr("{path} does not end in a known vector format. Use .gpkg, for example."), path=path)
    if source.file and not (
        driver == "GPKG" and table and source.table and table.casefold() != source.table.casefold()
    ):
        refuse_overwriting(path, source.file)
    name, crs = table or path.stem, end_crs(transformation, options.inverse)
    with collected_errors():
        adds = driver == "GPKG" and geopackage.is_database(path)
    writing = part(progress, 0, 0.7 if adds else 1)
    with staging(path) as staged:
        with failing_as(lambda reason: unwritable(path, reason)):
            try:
                mover = _write_fast(source, Mover(transformation, options, source.fields), staged, name, writing)
                if mover is None:
                    mover = Mover(transformation, options, source.fields)
                    _write(source, mover, staged, name, driver, path, writing)
            except sqlite3.Error as error:
                raise unwritable(path, error) from error
        losses = _losses(source, mover, staged, crs, path)
        progress(0.7 if adds else 1)
        if adds:
            with failing_as(lambda reason: unwritable(path, reason)):
                geopackage.add_layer(staged, path, name, part(progress, 0.7, 1))
        else:
            publish(staged, path)
            keep_style(path, source.style)
    return Written(f"{path}|layername={name}" if adds or table else str(path), mover.account() + losses, mover)


def _write_fast(source: VectorSource, mover: Mover, staged: Path, name: str, progress: Progress) -> Mover | None:
    is_plain = QgsWkbTypes.flatType(source.kind) in _PLAIN_TYPES and not (
        mover.options.longest_edge or mover.turned_fields
    )
    if not (source.file and source.table and source.is_whole_table and is_plain and source.file.is_file()):
        return None
    if {source.file.suffix.lower(), staged.suffix.lower()} != {
        ".gpkg"
    } or source.file.stat().st_size > _FAST_BYTES * source.count + 2**20:
        return None
    wkt = wkt_of(end_crs(mover.transformation, mover.options.inverse))
    try:
        geopackage.copy_and_move(source.file, source.table, staged, name, wkt, mover, progress)
    except geopackage.NotPlainError:
        staged.unlink()
        return None
    return mover


def _write(
    source: VectorSource, mover: Mover, staged: Path, name: str, driver: str, path: Path, progress: Progress
) -> None:
    options, fields, key = QgsVectorFileWriter.SaveVectorOptions(), _output_fields(source, driver), source.key
    options.driverName, options.layerName = driver, name
    options.fileEncoding = source.encoding if driver == "ESRI Shapefile" and source.encoding != "System" else "UTF-8"
    if driver == "GPKG":
        if key is None:
            names = ("fid" + f"_{number}" * bool(number) for number in count())
            fields.append(make_field(next(name for name in names if fields.lookupField(name) < 0), int))
            key = len(fields) - 1
        options.layerOptions = [f"FID={fields[key].name()}"]
    elif driver == "CSV":
        options.layerOptions = ["GEOMETRY=AS_WKT", "CREATE_CSVT=YES"]
    crs = end_crs(mover.transformation, mover.options.inverse)
    kind, context = mover.output_type(source.kind), QgsCoordinateTransformContext()
    writer = QgsVectorFileWriter.create(str(staged), fields, kind, crs, context, options)
    fresh, missing = count(source.next_id), []
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise unwritable(path, writer.errorMessage())
        for batch in mover.batches(source.features(), source.count, progress):
            if driver == "GPKG" and key is not None:
                missing += _with_ids(batch, key, source.key is None, fresh)
            if not writer.addFeatures(batch):
                raise unwritable(path, writer.errorMessage())
    finally:
        # Only this closes the file.
        del writer
    if missing:
        geopackage.restore_nulls(staged, name, missing)


def _output_fields(source: VectorSource, driver: str) -> QgsFields:
    """QGIS's writer rounds to a field's stated precision, which a scratch layer's values may exceed."""
    fields = QgsFields()
    for field in source.fields:
        if driver != "ESRI Shapefile" and field.type() == make_field("", float).type():
            field.setLength(0)
            field.setPrecision(0)
        fields.append(field)
    return fields


def _with_ids(batch: list[QgsFeature], key: int, is_new: bool, fresh: Iterator[int]) -> list[int]:
    """Put each feature's id into the key field. Returns the ids of those without a geometry."""
    missing = []
    for feature in batch:
        if is_new:
            feature.setAttributes([*feature.attributes(), feature.id() if feature.id() >= 0 else next(fresh)])
        elif feature.id() < 0:
            feature.setAttribute(key, next(fresh))
        if not feature.hasGeometry():
            missing.append(int(plain(feature[key])))
    return missing


def _losses(
    source: VectorSource, mover: Mover, staged: Path, crs: QgsCoordinateReferenceSystem, path: Path
) -> list[str]:
    """Read the file back: a driver may drop what its format cannot hold without a word."""
    written, names, wkt, kind = -1, [], "", 0
    with collected_errors():
        dataset = gdal.OpenEx(str(staged), gdal.OF_VECTOR)
        if dataset is not None:
            layers = [dataset.GetLayer(index) for index in range(dataset.GetLayerCount())]
            written = sum(layer.GetFeatureCount() for layer in layers)
            for layer in layers[:1]:
                names = [layer.GetFIDColumn(), *(field.GetName() for field in layer.schema)]
                wkt = layer.GetSpatialRef().ExportToWkt(["FORMAT=WKT2_2019"]) if layer.GetSpatialRef() else ""
                kind = layer.GetGeomType()
    if mover.features < source.count:
        raise FileError(
            tr('Only {found} of the {count} features of "{layer}" could be read. Check its file, and reload it.'),
            found=mover.features,
            count=source.count,
            layer=source.name,
        )
    if written != mover.features:
        raise unwritable(path, tr("the file does not hold every feature; try GeoPackage"))
    losses = []
    if renamed := [name for name in source.fields.names() if name not in names]:
        losses.append(
            tr("This format shortened or dropped the fields {fields}. GeoPackage keeps them.").format(
                fields=", ".join(renamed)
            )
        )
    if not same_system(system_from_wkt(wkt), system_from_wkt(wkt_of(crs))):
        losses.append(tr("This format does not record the CRS as it is. GeoPackage does."))
    wanted = mover.output_type(source.kind)
    if QgsWkbTypes.isCurvedType(wanted) and not 8 <= kind % 1000 <= 12:
        losses.append(tr("This format has no arcs, so they were segmented. GeoPackage keeps them."))
    if QgsWkbTypes.hasM(wanted) and not 2000 <= kind < 4000:
        losses.append(tr("This format has no M values. GeoPackage keeps them."))
    return losses
