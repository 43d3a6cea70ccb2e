"""Workbooks that a study hands out as files of their own."""

from datetime import datetime
from io import BytesIO

import xlsxwriter

_CREATED = datetime(2000, 1, 1)


def reproducible_workbook(content: BytesIO) -> xlsxwriter.Workbook:
    """A workbook written to `content` on closing. Its creation date is fixed, so a replay gives the same bytes."""
    book = xlsxwriter.Workbook(content, {"in_memory": True})
    book.set_properties({"created": _CREATED})
    return book
