"""The same cells as each kind of workbook. `merges` are (top, left, bottom, right), from 0."""

import io
import re
import struct
import zipfile
from datetime import date
from html import escape

import xlsxwriter


class Error(str):
    """A cell in error."""


def _day_number(day, from_1904):
    return (day - (date(1904, 1, 1) if from_1904 else date(1899, 12, 30))).days


def _spans(merges):
    """The rows and columns that each merged cell takes, and the cells that it hides."""
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, left, bottom, right in merges}
    hidden = {
        (top + row, left + column)
        for (top, left), (rows, columns) in spans.items()
        for row in range(rows)
        for column in range(columns)
    }
    return spans, hidden - set(spans)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def edited(content, member, edit):
    members = unzipped(content)
    changed = edit(members[member].decode()).encode()
    assert changed != members[member]
    return zipped(members | {member: changed})


def prefixed(text):
    """As .NET writes it."""
    return re.sub(r"<(/?)(?=\w+[ />])", r"<\1x:", text).replace("xmlns=", "xmlns:x=")


def xlsx(rows, merges=(), from_1904=False):
    content = io.BytesIO()
    options = {"default_date_format": "dd/mm/yyyy", "date_1904": from_1904, "in_memory": True}
    with xlsxwriter.Workbook(content, options) as book:
        book.set_properties({"created": date(2025, 1, 1)})
        sheet = book.add_worksheet("Data")
        for merge in merges:
            sheet.merge_range(*merge, "")
        for line, row in enumerate(rows):
            for place, cell in enumerate(row):
                if isinstance(cell, Error):
                    sheet.write_formula(line, place, "=1/0", None, str(cell))
                else:
                    sheet.write(line, place, cell)
    return content.getvalue()


def xls(rows, merges=(), from_1904=False):
    """The least of [MS-XLS] that holds these cells, in the least of [MS-CFB]."""

    def record(kind, layout, *values, tail=b""):
        data = struct.pack(f"<{layout}", *values) + tail
        return struct.pack("<HH", kind, len(data)) + data

    cells = b""
    for line, row in enumerate(rows):
        for place, cell in enumerate(row):
            if isinstance(cell, Error):
                cells += record(0x06, "HHHBxB3xH8x", line, place, 0, 2, 23, 0xFFFF)
            elif isinstance(cell, str):
                cells += record(0x204, "HHHHB", line, place, 0, len(cell), 1, tail=cell.encode("utf-16-le"))
            elif isinstance(cell, date):
                cells += record(0x203, "HHHd", line, place, 1, _day_number(cell, from_1904))
            elif cell is not None:
                cells += record(0x203, "HHHd", line, place, 0, cell)
    for top, left, bottom, right in merges:
        cells += record(0xE5, "5H", 1, top, bottom, left, right)
    head = record(0x809, "HH12x", 0x600, 5) + record(0x42, "H", 1200) + record(0x22, "H", from_1904)
    head += record(0xE0, "HH16x", 0, 0) + record(0xE0, "HH16x", 0, 14)
    head += record(0x85, "IHBB", len(head) + 20, 0, 4, 0, tail=b"Data") + record(0x0A, "")
    stream = head + record(0x809, "HH12x", 0x600, 16) + cells + record(0x0A, "")
    count = max(len(stream) // 512 + 1, 8)

    def entry(name, kind, child, first, size):
        title = name.encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiI4x", title, len(title) + 2, kind, 1, -1, -1, child, first, size)

    start = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(16)
    start += struct.pack("<5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0)
    chains = struct.pack(f"<{count + 2}i", -3, -2, *range(3, count + 2), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, count * 512)
    return b"".join(
        [
            start.ljust(512, b"\xff"),
            chains.ljust(512, b"\xff"),
            directory.ljust(512, b"\0"),
            stream.ljust(count * 512, b"\0"),
        ]
    )


def ods(rows, merges=(), from_1904=False):
    spans, hidden = _spans(merges)
    text = ""
    for line, row in enumerate(rows):
        text += "<table:table-row>"
        for place, cell in enumerate(row):
            tag = "table:covered-table-cell" if (line, place) in hidden else "table:table-cell"
            text += f"<{tag}"
            if span := spans.get((line, place)):
                text += ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format(*span)
            if isinstance(cell, Error):
                text += ' office:value-type="string" office:string-value="" calcext:value-type="error"'
            elif isinstance(cell, date):
                text += f' office:value-type="date" office:date-value="{cell}"'
            elif isinstance(cell, int | float):
                text += f' office:value-type="float" office:value="{cell}"'
            shown = escape(cell) if isinstance(cell, str) else "shown"
            text += "/>" if cell is None else f"><text:p>{shown}</text:p></{tag}>"
        text += '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    calendar = '<table:null-date table:date-value="1904-01-01"/>' if from_1904 else ""
    content = (
        "<office:document-content><office:body><office:spreadsheet>"
        f"<table:calculation-settings>{calendar}</table:calculation-settings>"
        f'<table:table table:name="Data">{text}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    return zipped({"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content})


def xml_2003(rows, merges=(), from_1904=False):
    """Blank cells and rows are left out, as Excel does."""
    spans, _ = _spans(merges)
    text = ""
    for line, row in enumerate(rows):
        cells, following = "", 0
        for place, cell in ((place, cell) for place, cell in enumerate(row) if cell is not None):
            down, across = spans.get((line, place), (1, 1))
            cells += "<Cell" + f' ss:Index="{place + 1}"' * (place != following)
            cells += f' ss:MergeDown="{down - 1}" ss:MergeAcross="{across - 1}"' * (down * across > 1)
            kind = {str: "String", Error: "Error", date: "DateTime"}.get(type(cell), "Number")
            value = f"{cell}T00:00:00.000" if kind == "DateTime" else escape(str(cell))
            cells, following = f'{cells}><Data ss:Type="{kind}">{value}</Data></Cell>', place + across
        text += f'<Row ss:Index="{line + 1}">{cells}</Row>\n' if cells else ""
    return (
        '<?xml version="1.0"?>\n<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" '
        'xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">'
        f"<ExcelWorkbook>{'<Date1904/>' * from_1904}</ExcelWorkbook>"
        f'<Worksheet ss:Name="Data"><Table>{text}</Table></Worksheet></Workbook>'
    ).encode()


def html(rows, merges=(), from_1904=False):
    spans, hidden = _spans(merges)
    text = ""
    for line, row in enumerate(rows):
        text += "<tr>"
        for place, cell in enumerate(row):
            if (line, place) not in hidden:
                span = (
                    ' rowspan="{}" colspan="{}"'.format(*spans[line, place]) if (line, place) in spans else ""
                )
                text += f"<td{span}>{'&nbsp;' if cell is None else escape(str(cell))}</td>"
        text += "</tr>\n"
    calendar = "<!--[if gte mso 9]><xml><x:Date1904/></xml><![endif]-->" * from_1904
    return f"<html><head>{calendar}</head><body><table>{text}</table></body></html>".encode()


WRITERS = [xlsx, xls, ods, xml_2003, html]
