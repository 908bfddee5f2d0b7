"""What Processing's names for outputs stand for."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsDataSourceUri


def file_in(destination: str) -> tuple[Path | None, str]:
    """The file and the layer in it that a destination names; no file for memory and database servers."""
    provider, colon, rest = destination.partition(":")
    if provider in ("ogr", "spatialite") and rest.startswith("dbname="):
        uri = QgsDataSourceUri(rest)
        return Path(uri.database()), uri.table()
    if provider == "ogr":
        destination = rest
    elif not destination or (colon and len(provider) > 2 and provider.isalnum()):
        return None, ""
    path, _, table = destination.partition("|layername=")
    return Path(path), table


def keeping_other_layers(destination: str, has_geometry: bool) -> str:
    """Given the plain name of a GeoPackage, Processing would replace all of it."""
    path, table = file_in(destination)
    if path is None or table or path.suffix.lower() != ".gpkg" or not (path.is_file() and path.stat().st_size):
        return destination
    uri = QgsDataSourceUri()
    uri.setDatabase(str(path))
    uri.setDataSource("", path.stem, "geom" * has_geometry)
    return f"ogr:{uri.uri()}"
