"""The vertices of many geometries at once, read and written in place in their WKB."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.arrays import Array, listed
from ..core.errors import InputError
from ..core.language import tr

_HEADER = struct.Struct("<BI").unpack_from
_COUNT = struct.Struct("<I").unpack_from
_POINT, _LINES, _RINGED = 1, (2, 8), (3, 17)  # line and circular string; polygon and triangle
_CIRCULAR, _OLD_Z = 8, 0x80000000
_LONG_RUN = 200  # vertices; from here on, a slice for each run beats an index for each vertex

Run = tuple[int, int, int, bool]  # offset, vertices, bytes per vertex, has z


def _damaged() -> InputError:
    return InputError(tr("A geometry is damaged or of an unknown type. Repair the layer first."))


class Vertices:
    """`starts` are the offsets in `buffer` at which the geometries begin."""

    def __init__(self, buffer: bytearray, starts: Sequence[int]) -> None:
        self.has_arcs = False
        self._buffer = buffer
        self._runs: list[Run] = []
        ends, runs = [], []
        try:
            for start in starts:
                ends.append(self._parse(start))
                runs.append(len(self._runs))
        except struct.error as error:
            raise _damaged() from error
        self.ends = np.array(ends)  # of the geometries, in the buffer
        offsets, counts, strides, has_z = np.array(self._runs, dtype=np.int64).reshape(-1, 4).T
        if (offsets + counts * strides > len(buffer)).any():
            raise _damaged()
        self._before = np.concatenate([[0], np.cumsum(counts)])
        self.bounds = self._before[[0, *runs]]  # geometry i has the vertices bounds[i]:bounds[i + 1]
        # A double at every byte, since WKB aligns nothing.
        self.doubles: Array = np.ndarray((max(len(buffer) - 7, 0),), "<f8", buffer, strides=(1,))
        # Each piece is some vertices, where their x are, and whether they have a z.
        self._pieces: list[tuple[Any, Any, bool]] = []
        if self._before[-1] > _LONG_RUN * len(counts):
            for (offset, count, stride, z), first in zip(self._runs, listed(self._before)):
                self._pieces.append((slice(first, first + count), slice(offset, offset + count * stride, stride), z))
        else:
            x = np.arange(self._before[-1]) * np.repeat(strides, counts) + np.repeat(
                offsets - self._before[:-1] * strides, counts
            )
            for z in np.unique(has_z):
                rows = slice(None) if (has_z == z).all() else np.repeat(has_z == z, counts)
                self._pieces.append((rows, x[rows], bool(z)))

    def read(self, columns: int) -> Array:
        """(n, columns), with NaN for a missing z. Stored by columns, which NumPy works through much faster."""
        points = np.empty((columns, self._before[-1]))
        points[2:] = np.nan
        for axis, values in enumerate(points):
            doubles = self.doubles[8 * axis :]
            for rows, x, has_z in self._pieces:
                if axis < 2 or has_z:
                    values[rows] = doubles[x]
        return points.T

    def write(self, points: Array) -> None:
        for axis, values in enumerate(points.T):
            doubles = self.doubles[8 * axis :]
            for rows, x, has_z in self._pieces:
                if axis < 2 or has_z:
                    doubles[x] = values[rows]

    def owners(self, rows: Array) -> Array:
        """The geometries that these vertices belong to."""
        return np.unique(np.searchsorted(self.bounds, rows, side="right") - 1)

    def _parse(self, offset: int) -> int:
        """Note the geometry's runs of vertices, and return where it ends."""
        buffer = self._buffer
        little_endian, code = _HEADER(buffer, offset)
        extra, kind = divmod(code & ~_OLD_Z, 1000)
        if not little_endian or extra > 3 or not 0 < kind < 18:
            raise _damaged()
        has_z = extra in (1, 3) or code >= _OLD_Z
        stride = 16 + 8 * has_z + 8 * (extra > 1)
        if kind == _POINT:
            # An empty point is written with NaN coordinates.
            x, y = struct.unpack_from("<dd", buffer, offset + 5)
            self._runs.append((offset + 5, int(x == x or y == y), stride, has_z))
            return offset + 5 + stride
        (count,) = _COUNT(buffer, offset + 5)
        offset += 9
        if kind in _LINES:
            self.has_arcs |= kind == _CIRCULAR
            self._runs.append((offset, count, stride, has_z))
            return offset + count * stride
        for _ in range(count):
            if kind in _RINGED:
                (vertices,) = _COUNT(buffer, offset)
                self._runs.append((offset + 4, vertices, stride, has_z))
                offset += 4 + vertices * stride
            else:
                offset = self._parse(offset)
        return offset
