"""Fitting without QGIS. The names exported here, as docs/interfaces.md describes them, are the supported interface."""

from .comparison import compare
from .errors import DatumFitError, FileError, InputError, TransformError
from .fitting import fit
from .models import MODELS as _MODELS
from .orientation import turn_angles, turn_orientation
from .result import Result
from .storage import load, save
from .transformation import Transformation

MODEL_IDS = tuple(_MODELS)

__all__ = [
    "MODEL_IDS",
    "DatumFitError",
    "FileError",
    "InputError",
    "Result",
    "TransformError",
    "Transformation",
    "compare",
    "fit",
    "load",
    "save",
    "turn_angles",
    "turn_orientation",
]
