"""Small array helpers that the whole core shares."""

from __future__ import annotations

from typing import Any

import numpy as np

from .errors import InputError
from .language import tr

Array = np.ndarray


def frozen(values: Any, dtype: Any = float) -> Array:
    """A read-only copy, so that a frozen value cannot be changed through its arrays."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def as_points(values: Any) -> Array:
    """Coordinates as floats of shape (n, 2) or (n, 3)."""
    try:
        points = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(tr("Coordinates must be numbers, in rows of equal length.")) from error
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise InputError(
            tr("Coordinates must have the shape (n, 2) or (n, 3), not {shape}. Give one row per point."),
            shape=str(points.shape),
        )
    return points


def with_heights(points: Array, height: float = 0.0) -> Array:
    return points if points.shape[1] == 3 else np.column_stack([points, np.full(len(points), height)])


def lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def rms(vectors: Array) -> float:
    """Root mean square of the rows' lengths."""
    return float(np.sqrt(np.sum(np.square(vectors)) / len(vectors)))


def spread(points: Array) -> float:
    """RMS distance from the centroid."""
    return rms(points - points.mean(axis=0))


def turned(matrices: Array, vectors: Array) -> Array:
    """Each vector times its own matrix."""
    return np.einsum("nij,nj->ni", matrices, vectors)


def bad_rows(points: Array) -> Array:
    finite = np.isfinite(points)
    return np.empty(0, dtype=int) if finite.all() else np.flatnonzero(~finite.all(axis=1))
