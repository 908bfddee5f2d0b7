"""Layers, CRSs and files, through qgis.core and GDAL. No widgets."""
