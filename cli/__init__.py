"""The command line. It needs no QGIS, and takes coordinates as they stand."""
