"""The commune-to-zone table as a workbook, for pricing systems and for people."""

from io import BytesIO

import pandas as pd

from prevoyance.base.spreadsheet import reproducible_workbook
from prevoyance.base.text import Language, Text
from prevoyance.zoning.labels import AREA, BENEFIT
from prevoyance.zoning.settings import ALL_BENEFITS, ZoningSettings

SHEETS = {
    "zone": (Text("Zones", "Zones"), "0"),
    "relativity": (Text("Relativities", "Coefficients"), "0.000"),
}


def zones_workbook(zones: pd.DataFrame, settings: ZoningSettings, language: Language) -> bytes:
    """One row a commune and one column a benefit, by the tariff's method. Codes are text cells: 01001 stays so."""
    zones = zones[zones["method"] == settings.methods[0]]
    benefits = [ALL_BENEFITS, *settings.benefits]
    content = BytesIO()
    with reproducible_workbook(content) as book:
        bold, as_text = book.add_format({"bold": True}), book.add_format({"num_format": "@"})
        for value, (title, digits) in SHEETS.items():
            wide = zones.pivot(index="area", columns="benefit", values=value)[benefits]
            sheet = book.add_worksheet(title.say(language))
            sheet.set_column(0, 0, 12, as_text)
            sheet.set_column(1, len(benefits), 16, book.add_format({"num_format": digits}))
            sheet.freeze_panes(1, 1)
            sheet.autofilter(0, 0, len(wide), len(benefits))
            for column, header in enumerate(
                [AREA.title(language), *(BENEFIT.label(b, language) for b in benefits)]
            ):
                sheet.write_string(0, column, header, bold)
            for row, (code, numbers) in enumerate(
                zip(wide.index, wide.to_numpy().tolist(), strict=True), start=1
            ):
                sheet.write_string(row, 0, code, as_text)
                sheet.write_row(row, 1, numbers)
            sheet.ignore_errors({"number_stored_as_text": f"A2:A{len(wide) + 1}"})
    return content.getvalue()
