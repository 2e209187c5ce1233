"""Excel workbooks."""

import io
import unicodedata
import warnings

from neo_opt.io.formats.fields import Row
from neo_opt.io.options import option
from neo_opt.io.source import Source, listed

MAX_WORKBOOK_BYTES = 10**8


def sheet_rows(source: Source) -> list[Row]:
    """The rows of the chosen sheet, or else of the only one with a table, as text."""
    import openpyxl

    source.limit(len(source.data), "bytes of workbook", MAX_WORKBOOK_BYTES)
    with source.parsing("an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        if (part := source.options.part) is not None:
            if part not in sheets:
                raise source.error(f"no sheet is called {part!r}; there are {listed(sheets)}")
            sheets = {part: sheets[part]}
        tables = {}
        for title, sheet in sheets.items():
            sheet.reset_dimensions()  # which some programs state wrongly
            lines = enumerate(sheet.iter_rows(values_only=True), 1)
            rows = [Row(line, [_text(cell) for cell in cells]) for line, cells in lines]
            if part is not None or sheet.sheet_state == "visible":
                tables[title] = [row for row in rows if any(row.fields)]
    tables = {title: rows for title, rows in tables.items() if rows}
    numeric = {title: rows for title, rows in tables.items() if _is_table(rows)}
    if len(tables := numeric or tables) > 1:
        raise source.error(f"choose one of the sheets {listed(tables)} with {option('part')}")
    rows = next(iter(tables.values()), [])
    width = max((len(row.fields) for row in rows), default=0)
    return [Row(line, fields + [""] * (width - len(fields))) for line, fields in rows]


def _is_table(rows: list[Row]) -> bool:
    """As opposed to a sheet of notes."""
    return sum(sum(map(bool, row.fields)) > 1 for row in rows) > 2


def _text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return "" if cell is None else unicodedata.normalize("NFC", str(cell)).strip()
