"""Tells the rows that hold points from titles, comments and trailing notes, and checks their width."""

from __future__ import annotations

import re

from ..errors import FileError, listing
from ..language import tr, tr_n
from .cells import is_numeric
from .names import folded, is_unit
from .splitting import Row, cell_spans, filled_width
from .tables import PLANE

_TOTAL = re.compile(
    r"(grand |sub)?(totals?|totaux|sum|summe|gesamt|somme|suma|soma|mean|average|mittel|mittelwert|moyenne|"
    r"media|promedio|count|anzahl|min|max)|.*:"
)
_MEANT_AS_NUMBER = re.compile(r"[-+−]?[.,]?\d\S*( \S+)?|#.*|[-+]?(nan|inf)|null|n/?a", re.IGNORECASE)


def point_rows(
    rows: list[Row], header: Row | None, columns: list[str], sample: list[Row], spaced: bool, notes: list[str]
) -> list[Row]:
    """The rows to be read as points, each with at least one cell per column."""
    judge = _Judge(columns, sample, spaced)
    skipped: list[Row] = []
    body: list[Row] = []
    hash_ids = sample[0].is_comment
    for row in rows:
        if header and row.line <= header.line:
            if row.line < header.line:
                if not row.is_comment and judge.is_whole_point(row):
                    raise FileError(
                        tr("Line {line} holds a point above the header. Move the header to the top."), line=row.line
                    )
                skipped.append(row)
        elif (header and row.cells == header.cells) or (row.is_comment and not (hash_ids and judge.is_point(row))):
            skipped.append(row)
        else:
            body.append(row)
    # Words between points are errors. Only before the first and after the last can they be notes.
    start, end = 0, len(body)
    while start < end and (all(map(is_unit, body[start].cells)) if header else not judge.is_point(body[start])):
        start += 1
    while end > start and (judge.is_total(body[end - 1]) or not judge.is_point(body[end - 1])):
        end -= 1
    lines = sorted(row.line for row in skipped + body[:start] + body[end:])
    if lines:
        notes.append(
            tr_n(
                "Line {lines} was skipped as a title, comment or note.",
                "Lines {lines} were skipped as titles, comments or notes.",
                len(lines),
            ).format(lines=listing(lines))
        )
    return _of_equal_width(body[start:end], columns, spaced, notes)


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name)


class _Judge:
    """Compares a doubtful row with rows that are known to be points."""

    def __init__(self, columns: list[str], sample: list[Row], spaced: bool) -> None:
        self.plane = [index for index, meaning in enumerate(columns) if meaning in PLANE]
        self.id = columns.index("id") if "id" in columns else None
        self.width = len(columns)
        self.spaced = spaced
        ids = [self._id(row) for row in sample]
        self.shapes = set(map(_shape, ids))
        self.most_words = max(len(name.split()) for name in ids)

    def _id(self, row: Row) -> str:
        return row.cells[self.id] if self.id is not None and self.id < len(row.cells) else ""

    def _coordinates(self, row: Row) -> list[str]:
        return [row.cells[index] if index < len(row.cells) else "" for index in self.plane]

    def is_whole_point(self, row: Row) -> bool:
        return len(row.cells) == self.width and all(map(is_numeric, self._coordinates(row)))

    def is_total(self, row: Row) -> bool:
        return bool(_TOTAL.fullmatch(folded(self._id(row) or row.cells[0])))

    def is_point(self, row: Row) -> bool:
        """Whether the row is meant as a point, however damaged."""
        cells, name = self._coordinates(row), self._id(row)
        numbers = [is_numeric(cell) or bool(_MEANT_AS_NUMBER.fullmatch(cell)) for cell in cells]
        familiar = bool(name) and _shape(name) in self.shapes
        if self.spaced:
            # Any sentence splits into cells here, and may hold a date.
            fits = len(row.cells) <= self.width
            return all(numbers) or (any(numbers) and (fits or familiar)) or (familiar and not any(cells))
        if any(numbers) or familiar:
            return True
        if len(row.cells) == 1:
            # A point that was typed with another delimiter.
            return sum(map(is_numeric, re.split(r"[;,\t]|  +", row.cells[0]))) >= 2 or self._ends_in_numbers(row)
        return bool(name) and not any(cells) and len(name.split()) <= self.most_words

    @staticmethod
    def _ends_in_numbers(row: Row) -> bool:
        parts = row.cells[0].split()
        return len(parts) >= 2 and all(map(is_numeric, parts[-2:]))


def _of_equal_width(rows: list[Row], columns: list[str], spaced: bool, notes: list[str]) -> list[Row]:
    """A cell too many or too few may have moved the coordinates into the wrong columns."""
    width = len(columns)
    used = max(index for index, meaning in enumerate(columns) if meaning != "-") + 1
    full = next((row for row in rows if len(row.cells) >= used), None)
    remarks = []
    for row in rows:
        cells = row.cells
        if len(cells) == width:
            full = row
            continue
        if filled_width(cells) > width:
            if not cells[used] or is_numeric(cells[used]):
                raise _wrong_width(row, width)
            remarks.append(row.line)
        elif spaced and 1 < len(cells) < used and not (full and _lines_up(row, full)):
            raise _wrong_width(row, width)
        elif len(cells) == 1 and len(re.findall(r"[;,\t ][-+]?\d", cells[0])) >= 2:
            raise _wrong_width(row, width)
        cells.extend([""] * (width - len(cells)))
    if remarks:
        notes.append(tr("Text after the last column was ignored (lines: {lines}).").format(lines=listing(remarks)))
    return rows


def _lines_up(row: Row, full: Row) -> bool:
    """Whether the missing cells of an aligned row are its last ones."""
    pairs = zip(cell_spans(row)[1:], cell_spans(full)[1:])
    return all(start < other_end and other_start < end for (start, end), (other_start, other_end) in pairs)


def _wrong_width(row: Row, width: int) -> FileError:
    return FileError(
        tr(
            "Line {line} has {found} columns instead of {expected}. Correct it, put quotes around values that hold "
            'the delimiter, or set the options "delimiter" (--delimiter) and "columns" (--columns).'
        ),
        line=row.line,
        found=filled_width(row.cells),
        expected=width,
    )
