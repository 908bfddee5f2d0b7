"""The core alone."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from factories import fitted
from known import PARAMETRIC, noisy
from support import DATA, data_set

from datumfit.core import MODEL_IDS, compare, fit

from .measuring import added_megabytes, header, line, seconds


def _with_statistics(source, target, model):
    result = fit(source, target, model)
    return result.parameters, result.tests


def _slowest(title: str, values: dict[str, float], unit: str, target: str) -> None:
    worst = max(values, key=values.get)
    line(title, f"{values[worst]:.{2 * (unit == 's')}f} {unit} (`{worst}`)", target)


def run(folder: Path) -> None:
    header("Work", "Measured, for the worst model", "Target")
    times, memory, ways = {}, {}, ({}, {})
    for model in PARAMETRIC:
        work = partial(_with_statistics, *noisy(model, 1, 100_000), model)
        (times[model],), memory[model] = seconds(work), added_megabytes(work)
    _slowest("Fit of 100,000 pairs, with statistics", times, "s", "1 s")
    _slowest("Memory added by that", memory, "MB", "500 MB")
    for model in set(MODEL_IDS) - {"spline2d"}:
        transformation, points = fit(*noisy(model, 1, 1000), model).transformation, noisy(model, 1, 1_000_000)
        ways[0][model], ways[1][model] = seconds(
            partial(transformation.forward, points[0]), partial(transformation.inverse, points[1])
        )
    _slowest("A million points forward, spline apart", ways[0], "s", "1 s")
    _slowest("The same, inverse", ways[1], "s", "")
    if DATA.exists():
        mesh, comparison = seconds(
            partial(fitted, *data_set("norway")[1:], "mesh2d", (4258, 4273)), partial(compare, *data_set("finland")[1:])
        )
        line("Mesh on the 26,097 Norwegian points", f"{mesh:.2f} s", "2 s")
        line("Compare on the 767 Finnish points", f"{comparison:.2f} s", "2 s")
