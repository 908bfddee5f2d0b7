"""GeoPackages: a fast route from one to another, and adding a layer to one that exists."""

from __future__ import annotations

import sqlite3
import uuid
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.arrays import Array
from ..core.files import unwritable
from ..core.progress import Progress, part
from .gdal_calls import collected_errors, gdal_progress
from .moving import BATCH_BYTES, Mover
from .wkb import Vertices

_ENVELOPE_DOUBLES = np.array([0, 4, 6, 6, 8, 0, 0, 0])  # by the code in a geometry's flags
_UNDEFINED = 'LOCAL_CS["Undefined Cartesian SRS"]'


class NotPlainError(Exception):
    """The table holds a geometry that the fast route leaves to the general one."""


def is_database(path: Path) -> bool:
    # By GDAL rather than by reading it here: closing a file drops every lock that this process holds on it.
    return path.is_file() and path.stat().st_size >= 512 and gdal.IdentifyDriver(str(path)) is not None


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def copy_and_move(
    source: Path, table: str, staged: Path, name: str, wkt: str, mover: Mover, progress: Progress
) -> None:
    """GDAL copies the table, and the geometries are then changed where they lie, with no object per feature.

    Python's SQLite opens only the staged file, which nothing else has open.
    """
    options = [
        "-f",
        "GPKG",
        "-preserve_fid",
        "-gt",
        "unlimited",
        "-lco",
        "SPATIAL_INDEX=NO",
        "-a_srs",
        wkt or _UNDEFINED,
    ]
    with gdal_progress(part(progress, 0, 0.3)) as callback:
        original = gdal.OpenEx(str(source), gdal.OF_VECTOR, ["GPKG"])
        copy = gdal.VectorTranslate(str(staged), original, options=[*options, "-nln", name, table], callback=callback)
        layer = copy.GetLayer(0)
        column, count = layer.GetGeometryColumn(), layer.GetFeatureCount()
        del layer, copy, original
    with closing(sqlite3.connect(staged)) as database:
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
        extent = _move_table(database, identifier(name), identifier(column), mover, count, part(progress, 0.3, 0.8))
        database.execute("UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", extent)
        database.commit()
    mover.features = count
    progress(0.8)
    run_sql(staged, f"SELECT CreateSpatialIndex({literal(name)}, {literal(column)})")


def _move_table(database: Any, table: str, column: str, mover: Mover, count: int, progress: Progress) -> list[Any]:
    select = f"SELECT _rowid_, {column} FROM {table} WHERE _rowid_ > ? AND {column} NOT NULL ORDER BY _rowid_"  # nosec B608
    update = f"UPDATE {table} SET {column} = ? WHERE _rowid_ = ?"  # nosec B608
    last, done = -(2**63), 0
    corners: list[Array] = []
    while True:
        progress(done / max(count, 1))
        ids, blobs, size = [], [], 0
        with closing(database.execute(select, (last,))) as rows:
            for row, blob in rows:
                ids.append(row)
                blobs.append(blob)
                size += len(blob)
                if size > BATCH_BYTES:
                    break
        if not ids:
            return [*np.min(corners, axis=0).tolist(), *np.max(corners, axis=0).tolist()] if corners else [None] * 4
        buffer = bytearray().join(blobs)
        offsets = np.cumsum([0, *map(len, blobs)])
        corners += _move_blobs(buffer, offsets[:-1], ids, mover)
        view, ends = memoryview(buffer), offsets.tolist()
        database.executemany(update, zip([view[start:end] for start, end in zip(ends, ends[1:])], ids))
        last, done = ids[-1], done + len(ids)


def _move_blobs(buffer: bytearray, offsets: Array, ids: list[int], mover: Mover) -> list[Array]:
    """Each blob is a header, an envelope and WKB. Returns the lower left and upper right corner of them all."""
    flags = np.frombuffer(buffer, np.uint8)[offsets + 3]
    codes = flags >> 1 & 7
    vertices = Vertices(buffer, (offsets + 8 + 8 * _ENVELOPE_DOUBLES[codes]).tolist())
    if vertices.has_arcs or not (flags & 1).all():
        raise NotPlainError
    _, points = mover.move(vertices, ids)
    filled = np.flatnonzero(np.diff(vertices.bounds))
    if not len(filled):
        return []
    low, high = (extreme.reduceat(points, vertices.bounds[filled]) for extreme in (np.fmin, np.fmax))
    for axis in range(points.shape[1]):
        boxed = np.isin(codes[filled], (2, 4) if axis == 2 else (1, 2, 3, 4))
        places = offsets[filled][boxed] + 8 + 16 * axis
        vertices.doubles[places], vertices.doubles[places + 8] = low[boxed, axis], high[boxed, axis]
    return [low[:, :2].min(axis=0), high[:, :2].max(axis=0)]


def run_sql(path: Path, statement: str) -> None:
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"])
    dataset.ReleaseResultSet(dataset.ExecuteSQL(statement))


def restore_nulls(staged: Path, name: str, ids: list[int]) -> None:
    """QGIS's writer stores a missing geometry as an empty one."""
    dataset = gdal.OpenEx(str(staged), gdal.OF_VECTOR | gdal.OF_UPDATE, ["GPKG"])
    column, listed = dataset.GetLayer(0).GetGeometryColumn(), ",".join(map(str, ids))
    dataset.ExecuteSQL(f"UPDATE {identifier(name)} SET {identifier(column)} = NULL WHERE _rowid_ IN ({listed})")  # nosec B608


def add_layer(staged: Path, destination: Path, name: str, progress: Progress) -> None:
    """In transactions, so that a failure leaves the GeoPackage as it was.

    A layer of the same name goes only once the new one is whole: after a failed overwrite GDAL rolls the old layer
    back, but stores the new one's feature count for it.
    """
    dataset = _opened(destination)
    names = [dataset.GetLayer(index).GetName().casefold() for index in range(dataset.GetLayerCount())]
    first = f"unfinished_{uuid.uuid4().hex}" if name.casefold() in names else name
    options = ["-nln", first, "-preserve_fid", "-ds_transaction", "-gt", "unlimited"]
    with gdal_progress(progress) as callback:
        copied = gdal.VectorTranslate(dataset, str(staged), options=options, callback=callback)
    del dataset
    if copied and first != name:
        _take_name(destination, first, name)


def _opened(path: Path) -> Any:
    return gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_RASTER | gdal.OF_UPDATE | gdal.OF_VERBOSE_ERROR, ["GPKG"])


def _take_name(path: Path, table: str, name: str) -> None:
    dataset = _opened(path)
    with collected_errors() as failures:
        dataset.StartTransaction()
        dataset.ExecuteSQL(f"DROP TABLE {identifier(name)}")
        dataset.ExecuteSQL(f"ALTER TABLE {identifier(table)} RENAME TO {identifier(name)}")
        (dataset.RollbackTransaction if failures else dataset.CommitTransaction)()
    del dataset
    if failures:
        with collected_errors():
            _opened(path).ExecuteSQL(f"DROP TABLE {identifier(table)}")
        raise unwritable(path, failures[0])
