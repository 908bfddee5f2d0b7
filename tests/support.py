"""Helpers for tests that need no QGIS."""

import csv
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"


def data_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not in ../shared/data")
    return path


def table(name):
    with data_file(name).open(newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [row[0] for row in rows], np.array([row[1:] for row in rows], dtype=float)


def data_set(name):
    ids, source = table(f"{name}/source.csv")
    return ids, source, table(f"{name}/target.csv")[1]


def through(command, points):
    """Pipe points through cct, cs2cs or gdaltransform."""
    points = np.asarray(points, dtype=float)
    padded = np.column_stack([points, np.zeros((len(points), 3 - points.shape[1]))])
    text = "".join(" ".join(map(repr, row)) + "\n" for row in padded.tolist())
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    return np.array([line.split()[: points.shape[1]] for line in done.stdout.splitlines()], dtype=float)


def cct(pipeline, points, inverse=False):
    return through(["cct", "-d", "12", "-t", "0", *(["-I"] if inverse else []), pipeline], points)


def assert_close(actual, expected, tolerance):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)
