"""The vertices of many geometries at once, read and written in place in their WKB."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import numpy as np

from ..core.arrays import Array
from ..core.errors import InputError
from ..core.language import tr

_HEADER = struct.Struct("<BI").unpack_from
_COUNT = struct.Struct("<I").unpack_from
_POINT, _LINES, _RINGED = 1, (2, 8), (3, 17)  # line and circular string; polygon and triangle
_CIRCULAR, _OLD_Z = 8, 0x80000000

Run = tuple[int, int, int, bool]  # offset, vertices, bytes per vertex, has z


class Vertices:
    """`starts` are the offsets in `buffer` at which the geometries begin."""

    def __init__(self, buffer: bytearray, starts: Sequence[int]) -> None:
        self.has_arcs = False
        self._buffer = buffer
        self._runs: list[Run] = []
        ends = []
        for start in starts:
            self._parse(start)
            ends.append(len(self._runs))
        offsets, counts, strides, has_z = np.array(self._runs, dtype=np.int64).reshape(-1, 4).T
        before = np.concatenate([[0], np.cumsum(counts)])
        self.bounds = before[[0, *ends]]  # geometry i has the vertices bounds[i]:bounds[i + 1]
        if len(strides) and (strides == strides[0]).all():
            self._x = np.arange(0, before[-1] * strides[0], strides[0])
        else:
            self._x = np.arange(before[-1]) * np.repeat(strides, counts)
        self._x += np.repeat(offsets - before[:-1] * strides, counts)
        self._has_z = np.repeat(has_z.astype(bool), counts)
        # A double at every byte, since WKB aligns nothing.
        self.doubles: Array = np.ndarray((max(len(buffer) - 7, 0),), "<f8", buffer, strides=(1,))

    def read(self, columns: int) -> Array:
        """(n, columns), with NaN for a missing z."""
        points = np.empty((len(self._x), columns))
        points[:, 0], points[:, 1] = self.doubles[self._x], self.doubles[8:][self._x]
        if columns == 3:
            points[:, 2] = np.nan
            points[self._has_z, 2] = self.doubles[self._x[self._has_z] + 16]
        return points

    def write(self, points: Array) -> None:
        self.doubles[self._x], self.doubles[8:][self._x] = points[:, 0], points[:, 1]
        if points.shape[1] == 3:
            self.doubles[self._x[self._has_z] + 16] = points[self._has_z, 2]

    def owners(self, rows: Array) -> Array:
        """The geometries that these vertices belong to."""
        return np.unique(np.searchsorted(self.bounds, rows, side="right") - 1)

    def _parse(self, offset: int) -> int:
        """Note the geometry's runs of vertices, and return where it ends."""
        buffer = self._buffer
        little_endian, code = _HEADER(buffer, offset)
        extra, kind = divmod(code & ~_OLD_Z, 1000)
        if not little_endian or extra > 3 or not 0 < kind < 18:
            raise InputError(tr("A geometry is damaged or of an unknown type. Repair the layer first."))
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
