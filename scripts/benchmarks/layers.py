"""Whole layers, from GeoPackage to GeoPackage and from GeoTIFF to GeoTIFF."""

from __future__ import annotations

import struct
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
from factories import crs, fitted
from osgeo import gdal, ogr, osr
from qgis.analysis import QgsGcpGeometryTransformer, QgsGcpTransformerInterface
from qgis.core import QgsCoordinateTransformContext, QgsPointXY, QgsVectorFileWriter, QgsVectorLayer

from datumfit.core import save

from .measuring import added_megabytes, header, line, process, seconds

CORNER, SIZE = np.array([3_400_000.0, 6_700_000.0]), 80_000


def control_points(count: int) -> tuple[np.ndarray, np.ndarray]:
    generator = np.random.default_rng(1)
    local = np.vstack([[[-0.1, -0.1], [1.1, -0.1], [-0.1, 1.1], [1.1, 1.1]], generator.random((count - 4, 2))])
    source = CORNER + SIZE * local
    return source, source - [3_000_100, 2800] + 30 * local[:, ::-1] ** 3 + generator.normal(0, 0.02, local.shape)


def _srs() -> osr.SpatialReference:
    srs = osr.SpatialReference()
    srs.ImportFromEPSG(2393)
    return srs


def polygons(folder: Path, count: int, corners: int) -> Path:
    path, turn = folder / f"{count}.gpkg", np.linspace(0, 2 * np.pi, corners) % (2 * np.pi)
    dataset, ring = (
        ogr.GetDriverByName("GPKG").CreateDataSource(str(path)),
        40 * np.column_stack([np.cos(turn), np.sin(turn)]),
    )
    table = dataset.CreateLayer("parcels", _srs(), ogr.wkbPolygon)
    table.CreateFields([ogr.FieldDefn("name", ogr.OFTString), ogr.FieldDefn("area", ogr.OFTReal)])
    table.StartTransaction()
    for number, centre in enumerate(CORNER + SIZE * np.random.default_rng(2).random((count, 2))):
        feature = ogr.Feature(table.GetLayerDefn())
        feature["name"], feature["area"] = f"parcel {number}", number / 7
        feature.SetGeometryDirectly(
            ogr.CreateGeometryFromWkb(struct.pack("<BIII", 1, 3, 1, corners) + (centre + ring).tobytes())
        )
        table.CreateFeature(feature)
    table.CommitTransaction()
    return path


def _ours(algorithm: str, model: str, source: Path, output: Path) -> partial:
    saved = source.with_name(f"{model}.json")
    save(fitted(*control_points(1000 if model == "mesh2d" else 30), model, (2393, 3067)).transformation, saved)
    return partial(process, f"datumfit:{algorithm}", INPUT=source, TRANSFORMATION=saved, OUTPUT=output)


def _gcps(source: np.ndarray) -> list[str]:
    return [word for pair in np.hstack([source, control_points(30)[1]]).tolist() for word in ("-gcp", *map(str, pair))]


def _georeferencer(source: Path, output: Path) -> None:
    ends = ([QgsPointXY(*point) for point in side.tolist()] for side in control_points(30))
    transformer = QgsGcpGeometryTransformer(QgsGcpTransformerInterface.TransformMethod.PolynomialOrder3, *ends)
    layer, options = QgsVectorLayer(str(source)), QgsVectorFileWriter.SaveVectorOptions()
    writer = QgsVectorFileWriter.create(
        str(output), layer.fields(), layer.wkbType(), crs(3067), QgsCoordinateTransformContext(), options
    )
    for feature in layer.getFeatures():
        feature.setGeometry(transformer.transform(feature.geometry())[0])
        writer.addFeature(feature)


def vector(folder: Path) -> None:
    output = folder / "out.gpkg"
    for count, corners, targets in ((100_000, 20, [1.0] * 3 + [2.0, 1.25]), (2000, 2000, [1.25] * 3)):
        source = polygons(folder, count, corners)
        models = dict(zip(("helmert2d", "affine2d", "polynomial3", "mesh2d", "bursa-wolf7"), targets))
        works = {
            "native:affinetransform": partial(
                process, "native:affinetransform", INPUT=source, DELTA_X=5, ROTATION_Z=1, OUTPUT=output
            ),
            "native:reprojectlayer": partial(
                process, "native:reprojectlayer", INPUT=source, TARGET_CRS=crs(3067), OUTPUT=output
            ),
            "QgsGcpGeometryTransformer": partial(_georeferencer, source, output),
            "ogr2ogr -order 3": partial(
                subprocess.run, ["ogr2ogr", "-order", "3", *_gcps(control_points(30)[0]), output, source], check=True
            ),
            **{model: _ours("transformvector", model, source, output) for model in models},
        }
        times = dict(zip(works, seconds(*works.values(), before=partial(output.unlink, missing_ok=True))))
        header(f"{count:,} polygons of {corners:,} vertices", "Seconds", "Ratio", "Target")
        for name, took in times.items():
            peer = "native:reprojectlayer" if name == "bursa-wolf7" else "native:affinetransform"
            ratio = f"{took / times[peer]:.2f}" + f" of `{peer}`" * (name == "bursa-wolf7")
            line(f"{'Datum Fit ' * (name in models)}`{name}`", f"{took:.2f}", ratio, str(models.get(name, "")))


def scaling(folder: Path) -> None:
    output = folder / "out.gpkg"
    small, large = (
        _ours("transformvector", "polynomial3", polygons(folder, count, 20), output) for count in (100_000, 1_000_000)
    )
    times = seconds(small, large, before=partial(output.unlink, missing_ok=True))
    output.unlink()
    header("From 100,000 to 1,000,000 polygons, `polynomial3`", "Measured", "Target")
    line("Growth of the time", f"{times[1] / times[0]:.1f} times", "11")
    line("Memory added", f"{added_megabytes(large):.0f} MB", "300 MB")


def raster(folder: Path) -> None:
    source, placed, output, side = folder / "in.tif", folder / "in.vrt", folder / "out.tif", 8000
    dataset = gdal.GetDriverByName("GTiff").Create(str(source), side, side, 3, options=["TILED=YES"])
    dataset.WriteRaster(0, 0, side, side, np.random.default_rng(3).bytes(3 * side**2))
    dataset.SetGeoTransform([CORNER[0], SIZE / side, 0, CORNER[1] + SIZE, 0, -SIZE / side])
    dataset.SetSpatialRef(_srs())
    del dataset
    pixels = (control_points(30)[0] - CORNER - [0, SIZE]) * [1, -1] * side / SIZE
    subprocess.run(["gdal_translate", "-q", "-of", "VRT", *_gcps(pixels), source, placed], check=True)
    header("8,000 × 8,000 pixels, 3 bands", "Seconds", "`gdalwarp -order 3`", "Ratio", "Target")
    for model, resampling, target in (
        ("polynomial3", "near", "1.25"),
        ("polynomial3", "bilinear", "1.25"),
        ("mesh2d", "near", ""),
    ):
        theirs = partial(
            subprocess.run,
            ["gdalwarp", "-q", "-order", "3", "-r", resampling, "-co", "TILED=YES", placed, output],
            check=True,
        )
        ours = partial(_ours("transformraster", model, source, output), RESAMPLING=resampling)
        times = seconds(ours, theirs, before=partial(output.unlink, missing_ok=True), runs=5 if target else 1)
        line(f"`{model}`, {resampling}", *(f"{value:.2f}" for value in (*times, times[0] / times[1])), target)
