"""A table's columns as ids, numbers, times and flags. Each bad cell becomes a fault that names its row."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np

from scenarios.findings import MOST_OF_A_KIND, Findings
from scenarios.readers.numbers import decimal_mark, parse_number, reads_two_ways
from scenarios.readers.unused_columns import looks_binding
from sim.core.arrays import Bools, Floats, Ints
from sim.core.clock import DAY_MIN, parse_clock
from sim.core.errors import InputError
from sim.core.phrases import listed, quoted

LARGEST = 1e30
"""No quantity is this large, and products of such numbers stay finite."""

_FLAGS = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n"), False
)
PLACEHOLDERS = frozenset({"-", "--", "---", "–", "—", "n/a", "n.a.", "none", "(none)", "null", "nil", "(blank)"})
"""What people write in a cell that they mean to leave empty. A failed formula's #N/A is not among them."""

_WITH_DAY = re.compile(r"(.+?),?\s+day\s*([0-3])", re.IGNORECASE)
_COORDINATE = re.compile(r"(^|_)(x|y|lon|lat|coord)$")
_DATED = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:.*)")


def as_id(value: object) -> str:
    """An id that a file holds as text, bytes or a number. 12.0 is 12."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def position_of(name: str, positions: Mapping[str, int]) -> int:
    """-1 for an unknown id. 12.0 finds 12, because a column of ids with gaps is often saved as decimals."""
    return positions.get(name, positions.get(name[:-2], -1) if name.endswith((".0", ",0")) else -1)


def _stands_for(name: str, column: str) -> bool:
    """However its words are parted. Loads have suffixes, as in pickup_kg."""
    has_suffix = column in ("pickup", "capacity") and name.startswith(f"{column}_")
    return has_suffix or name.replace("_", "") == column.replace("_", "")


@dataclass(eq=False)
class Table:
    """Read the columns that you need, then call `stop_if_faulty` before you use their values.

    A column that the file lacks reads as empty cells. `index` counts the table's rows from 0.
    """

    name: str
    rows: Sequence[int]  # Each row's number in the file.
    cells: dict[str, list[str]]  # By column, stripped. Known columns go by our name, others by their `extra` key.
    extra: dict[str, str]  # The columns that nobody asked for: name in lower case → heading as written.
    findings: Findings
    delimiter: str | None = ","  # None in a workbook.
    row_word: str = "row"
    headings: Mapping[str, str] = field(default_factory=dict)  # As written, by the keys of `cells`.
    like_totals: Collection[int] = ()  # Of `rows`, those that begin with a word such as Total.
    unread: Sequence[str] = ()  # Columns of ours whose names the scenario leaves to the user.
    warned: Collection[str] = ()  # Extra columns that have had their warning.
    renamed: Collection[str] = ()  # Our columns that were found under headings that the scenario gives.
    added: dict[int, str] = field(default_factory=dict)  # Where each row that a scenario adds was written, by index.
    _fault_counts: Counter[str] = field(default_factory=Counter)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return column in self.cells and column not in self.unread

    def carries(self, column: str) -> bool:
        """Whether one of the columns that nobody asked for has this name."""
        return any(_stands_for(name, column) for name in self.extra)

    def where(self, index: int) -> str:
        return self.added.get(index) or f"{self.name}, {self.row_word} {self.rows[index]}"

    def where_all(self, chosen: Bools) -> str:
        indices = np.flatnonzero(chosen).tolist()
        own = [self.rows[index] for index in indices if index not in self.added]
        added = [self.added[index] for index in indices if index in self.added]
        return "; ".join([f"{self.name}, {self.row_word} {listed(own)}"] * bool(own) + added)

    def row_name(self, index: int) -> str:
        """As `where`, for a message that has named the table already."""
        return self.added.get(index) or f"{self.row_word} {self.rows[index]}"

    def add_row(self, where: str, values: Mapping[str, object]) -> None:
        """After the file's rows, by our names for the columns. A column of the user's own makes way for one of ours."""
        mark = self._proven_mark or ("," if self.delimiter == ";" else ".")
        for name in values:
            if name in self.extra:
                self.extra[f"own_{name}"], self.cells[f"own_{name}"] = self.extra.pop(name), self.cells.pop(name)
            self.cells.setdefault(name, [""] * len(self))
        self.unread = [name for name in self.unread if name not in values]
        for name, cells in self.cells.items():
            cell = as_id(value := values.get(name, ""))
            is_in_doubt = isinstance(value, float) and reads_two_ways(cell)
            cells.append((cell + "0" * is_in_doubt).replace(".", mark) if isinstance(value, float) else cell)
        self.added[len(self)] = where
        self.rows = [*self.rows, max(self.rows, default=0) + 1]

    def fault(self, index: int, column: str, problem: str) -> None:
        """Reports one cell; `problem` follows its value, as in "is negative; give 0 or more"."""
        self._fault_counts[column] += 1
        if self._fault_counts[column] <= MOST_OF_A_KIND:
            cell = self.cells[column][index] if self.has(column) else ""
            if self.rows[index] in self.like_totals:
                problem += ", or if this row is a total, delete it"
            self.findings.fault(f"{self.where(index)}, {column}: {quoted(cell) if cell else 'the cell'} {problem}")
        elif self._fault_counts[column] == MOST_OF_A_KIND + 1:
            self.findings.fault(f"{self.where(index)}, {column}: more faults of this column follow from here on")

    def refuse(self, wrong: Bools, column: str, problem: str) -> None:
        """Reports the cells where `wrong` holds."""
        for index in np.flatnonzero(wrong)[: MOST_OF_A_KIND + 1]:
            self.fault(int(index), column, problem)

    def stop_if_faulty(self) -> None:
        """Ends this table's reading if any of its cells was at fault."""
        if self._fault_counts:
            raise InputError(*self.findings.faults)

    def report_unused(
        self, *, harmless: Collection[str] = (), binding: Collection[str] = (), are_shown: bool = False
    ) -> None:
        """Warns of the extra columns that look as if they should change the result, and notes the others.

        `harmless` and `binding` name columns that the caller knows to be the one or the other. Extra columns that
        `are_shown` go into the results as they are.
        """
        doubtful: list[str] = []
        others: list[str] = []
        for name, heading in self.extra.items():
            if name not in self.warned and not any(_stands_for(name, later) for later in self.unread):
                binds = name in binding or (name not in harmless and looks_binding(heading, self.cells[name]))
                (doubtful if binds else others).append(quoted(heading))
        if doubtful:
            self.findings.warn(
                f"{self.name}: not used, so the result takes no account of {listed(doubtful, 30)}; "
                "see the manual for this table's columns, or remove these"
            )
        if others:
            fate = "shown in the results as they are" if are_shown else "not used"
            self.findings.note(f"{self.name}: columns {fate}: {listed(others)}")

    def clear_placeholders(self, columns: Iterable[str], words: Collection[str] = PLACEHOLDERS) -> None:
        """Empties the cells of these columns that only say that they are empty."""
        for cells in (self.cells[column] for column in columns if self.has(column)):
            if found := {cell for cell in set(cells) if cell.casefold() in words}:
                cells[:] = ["" if cell in found else cell for cell in cells]

    def filled(self, column: str) -> Bools:
        return np.fromiter(map(bool, self.text(column)), np.bool_, len(self))

    def text(self, column: str, *, required: bool = False) -> list[str]:
        cells = self.cells[column] if self.has(column) else [""] * len(self)
        if required and "" in cells:
            self.refuse(~self.filled(column), column, "is empty; fill it in or delete the row")
        return cells

    def ids(self, column: str) -> list[str]:
        """Text that is filled in and differs from row to row."""
        ids = self.text(column, required=True)
        self.refuse_repeats(ids, column, "give each its own id")
        return ids

    def refuse_repeats(self, keys: Iterable[Hashable], column: str, fix: str) -> None:
        """Reports the rows whose key an earlier row has. An empty key is passed over."""
        first: dict[Hashable, int] = {}
        for index, key in enumerate(keys):
            if key and first.setdefault(key, index) != index:
                self.fault(index, column, f"is a duplicate of {self.row_name(first[key])}; {fix}")

    def lookup(self, column: str, positions: Mapping[str, int], what: str, *, required: bool = True) -> Ints:
        """Each cell's position among known ids, or -1. `what` reads like "a node of the network"."""
        cells = self.text(column, required=required)
        by_cell = {cell: position_of(cell, positions) for cell in set(cells)}
        found = np.fromiter(map(by_cell.__getitem__, cells), np.int32, len(self))
        self.refuse((found < 0) & self.filled(column), column, f"is not {what}; check the id")
        return found

    def numbers(
        self,
        column: str,
        *,
        default: float | None = None,
        least: float = -math.inf,
        most: float = math.inf,
        positive: bool = False,
        infinite: bool = False,
    ) -> Floats:
        """Empty cells take `default`, and are faults without one. `infinite` lets "inf" through."""
        values = self._plain_numbers(column)
        if values is None:
            values = self._parsed(column, self._number_parser(column), is_optional=default is not None)
        if not infinite:
            self.refuse(np.isinf(values), column, "is not a finite number; give a number")
            values[np.isinf(values)] = np.nan
        huge = np.isfinite(values) & (np.abs(values) > LARGEST)
        self.refuse(huge, column, "is too large; check the value")
        values[huge] = np.nan
        if positive:
            self.refuse(values <= 0, column, "is not above 0; give a positive number")
        self.refuse(values < least, column, f"is {'negative' if least == 0 else 'too small'}; give {least:g} or more")
        self.refuse(values > most, column, f"is too large; give {most:g} or less")
        return self._with_default(column, values, default)

    def clocks(self, column: str, *, default: float | None = None) -> Floats:
        """Times of day, as minutes after midnight."""
        return self._parsed_or(column, self._clock_parser(column), default)

    def moments(self, column: str, *, default: float | None = None) -> tuple[Floats, Bools]:
        """As `clocks`, and which of them name their day, as "04:00 day 1" does. Day 0 is the one before the first."""
        parse_time = self._clock_parser(column)

        def parse(cell: str) -> float:
            with_day = _WITH_DAY.fullmatch(cell)
            return parse_time(with_day[1]) + (int(with_day[2]) - 1) * DAY_MIN if with_day else parse_time(cell)

        has_day = np.array([bool(_WITH_DAY.fullmatch(cell)) for cell in self.text(column)], np.bool_)
        return self._parsed_or(column, parse, default), has_day

    def _clock_parser(self, column: str) -> Callable[[str], float]:
        dates = {match[1] for cell in set(self.text(column)) if (match := _DATED.fullmatch(cell))}

        def parse(cell: str) -> float:
            if dated := _DATED.fullmatch(cell):
                if len(dates) > 1:
                    raise ValueError("has a date, and the dates differ; give times alone, with 25:00 for the next day")
                cell = dated[2]
            if self.delimiter is None and re.fullmatch(r"0(\.\d+)?", cell):  # A time cell that lost its format.
                return round(float(cell) * 86_400) / 60
            try:
                return parse_clock(cell)
            except ValueError:
                raise ValueError("is not a time of day; write it like 08:30") from None

        return parse

    def flags(self, column: str, *, default: bool = False) -> Bools:
        def parse(cell: str) -> float:
            if cell.casefold() not in _FLAGS:
                raise ValueError("is neither true nor false; write true or false")
            return _FLAGS[cell.casefold()]

        flags: Bools = self._parsed_or(column, parse, default) == 1
        return flags

    def _plain_numbers(self, column: str) -> Floats | None:
        """The fast way, for a full column in which no mark can be in doubt."""
        cells = self.text(column)
        joined = "".join(cells)
        if "_" in joined or ("." in joined and self._points_in_doubt):
            return None
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return None if np.isnan(values).any() else values

    def _number_parser(self, column: str) -> Callable[[str], float]:
        distinct = set(self.text(column))
        doubtful = [cell for cell in distinct if reads_two_ways(cell)]
        mark = self._decimal_mark(column, doubtful) if doubtful else None

        def parse(cell: str) -> float:
            try:
                return parse_number(cell, mark)
            except ValueError:
                if reads_two_ways(cell):
                    whole, part = re.split("[.,]", cell)
                    fix = f"write {whole}{part} or {whole}.{part}0"
                    raise ValueError(f"may have a decimal mark or a thousands mark; {fix}") from None
                raise ValueError("is not a number; write it like 12.5, with no unit") from None

        return parse

    def _decimal_mark(self, column: str, doubtful: list[str]) -> str | None:
        """The mark that the column proves. Failing that, the one that the file's habits speak for."""
        used = {"," if "," in cell else "." for cell in doubtful}
        if proven := decimal_mark(set(self.text(column))):
            # In a workbook, 1.234 may be a stored number among cells that were typed as text with commas.
            return None if self.delimiter is None and proven == "," and "." in used else proven
        usual = "," if self.delimiter == ";" else "."
        # Where commas divide the cells, or numbers are stored as such, a point is decimal whatever else is there.
        marks = (self._proven_mark, usual) if self.delimiter in (",", None) else (self._proven_mark or usual,)
        if agreed := next((mark for mark in marks if used == {mark}), None):
            return agreed
        # "2,500" beside 25.5 has a thousands mark. A workbook's stored numbers prove no habit, and nor do coordinates
        # with points, pasted among the decimal commas of a file with semicolons.
        if self.delimiter is None or _COORDINATE.search(column):
            return None
        telling = (cells for name, cells in self.cells.items() if self.delimiter == "," or not _COORDINATE.search(name))
        return usual if decimal_mark(set(chain.from_iterable(telling))) == usual else None

    @cached_property
    def _points_in_doubt(self) -> bool:
        """Whether a point may set off thousands in this file."""
        if self.delimiter in (",", ";", None):
            return self.delimiter == ";"
        return any("," in "".join(cells) for cells in self.cells.values()) and self._proven_mark == ","

    @cached_property
    def _proven_mark(self) -> str | None:
        return decimal_mark(set(chain.from_iterable(self.cells.values())))

    def _parsed(self, column: str, parse: Callable[[str], float], *, is_optional: bool) -> Floats:
        """NaN where a cell is empty or at fault."""
        if is_optional:
            self.clear_placeholders([column], PLACEHOLDERS | {"na"})
        cells = self.text(column)
        values, problems = {"": math.nan}, {}
        for cell in set(cells) - {""}:
            try:
                values[cell] = parse(cell)
            except ValueError as error:
                values[cell], problems[cell] = math.nan, str(error)
        if problems:
            for index, cell in enumerate(cells):
                if cell in problems:
                    self.fault(index, column, problems[cell])
        return np.fromiter(map(values.__getitem__, cells), np.float64, len(cells))

    def _parsed_or(self, column: str, parse: Callable[[str], float], default: float | None) -> Floats:
        return self._with_default(column, self._parsed(column, parse, is_optional=default is not None), default)

    def _with_default(self, column: str, values: Floats, default: float | None) -> Floats:
        if default is None:
            self.text(column, required=True)
            return values
        return np.where(self.filled(column), values, default)
