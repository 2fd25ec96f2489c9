"""The sheets of a workbook, or the tables in a zip archive, each as the text of a table."""

import csv
import io
import re
import zipfile
import zlib
from datetime import date, datetime, time, timedelta
from pathlib import Path

from fingerpost_central.files import textfile
from fingerpost_central.model.errors import InputError

_MOST_CELLS = 100_000_000  # from A1 to the last one filled, since the library holds them all
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def read_sheets(path: Path, data: bytes, encoding: str | None) -> dict[str, str]:
    """Hidden sheets are left out. A sheet's row is the line of that number."""
    from python_calamine import CalamineError

    try:
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            textfile.check_unpacked(path, sum(m.file_size for m in archive.infolist()), len(data))
            names = archive.namelist()
            if not {"[Content_Types].xml", "content.xml"}.intersection(names):
                tables = [n for n in names if re.fullmatch(r"(?i)(?!__MAC).*\.(csv|tsv|txt)", n)]
                return {
                    name: textfile.decode(archive.read(name), path, encoding) for name in tables
                }
            for name in names:
                if name.startswith("xl/worksheets/"):
                    _check_extent(path, archive.read(name))
        return _sheets(data)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, CalamineError) as error:
        raise InputError(
            f"{path}: a workbook or zip archive that is cut short, broken or locked ({error}). "
            "Download or save it again."
        ) from None


def _check_extent(path: Path, xml: bytes) -> None:
    rows, letters = 0, 0
    for cell in _FILLED.finditer(xml):
        rows, letters = max(rows, int(cell[2])), max(letters, len(cell[1]))
    if rows * min(26**letters, 16_384) > _MOST_CELLS and rows * 26 ** (letters - 1) > len(xml):
        raise InputError(f"{path}: a sheet has a cell far from all the others. Delete it.")


def _sheets(data: bytes) -> dict[str, str]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book, texts = CalamineWorkbook.from_filelike(io.BytesIO(data)), {}
    for about in book.sheets_metadata:
        if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
            for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
                for row in rows[top + 1 : bottom + 1]:  # a label that spans rows is each one's
                    if left < len(row):
                        row[left] = rows[top][left]
            text = io.StringIO()
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(rows)
            texts[about.name] = text.getvalue()
    return texts


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if (
        isinstance(cell, datetime | time) and cell.microsecond > 990_000
    ):  # a sum of fractions of a day
        if isinstance(cell, datetime):
            return str(cell.replace(microsecond=0) + timedelta(seconds=1))
        return _text(datetime.combine(date(2000, 1, 1), cell))[11:]
    return " ".join(str(cell).split())
