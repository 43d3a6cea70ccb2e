"""The report's pages on the late reserves: the approaches side by side, and their back-test."""

import pandas as pd

from prevoyance.booking.late_outputs import LATE_BACKTEST, LATE_RESERVES
from prevoyance.booking.lines import LATE
from prevoyance.report.page import Page
from prevoyance.warehouse.results import Results

_SHOWN_ORIGINS = 4


def write_late(page: Page, results: Results) -> None:
    if not results.has(LATE_RESERVES.name):
        return
    t, rows = page.t, results.read(LATE_RESERVES.name)
    if (rows["approach"] == "triangles").all():
        return
    page.heading(t("Late claims", "Sinistres tardifs"))
    page.paragraph(
        t(
            "A claim not yet reported is worth what past claims of the same delay were worth when reported: the "
            "benefits already earned, and a reserve on the booked tables. Its annuity is also valued as late-reported "
            "entries into invalidity times their mean reserve. One approach is booked for each reserve. Amounts are "
            "at 100%, discounted and with expenses, but for the IBNR of the triangles.",
            "Un sinistre tardif vaut ce que valaient, à leur déclaration, les sinistres passés de même délai : les "
            "prestations déjà acquises, et une provision sur les tables retenues. Sa rente est aussi évaluée par le "
            "nombre d'entrées tardives en invalidité et leur provision moyenne. Une seule approche est retenue par "
            "provision. Les montants sont à 100 %, actualisés et frais compris, sauf l'IBNR des triangles.",
        )
    )
    page.grid(LATE_RESERVES.title.say(page.language), _side_by_side(page, rows))
    if results.has(LATE_BACKTEST.name):
        page.paragraph(
            t(
                "At each cutoff, the approaches predicted the cost of the late claims to be reported by today. What "
                "emerged is their benefits to date plus their reserve, discounted to the cutoff. Annuities come from "
                "few claims, so chance alone can move them by tens of percent.",
                "À chaque coupure, les approches ont prévu le coût des tardifs déclarés depuis. Le constaté réunit "
                "leurs prestations acquises et leur provision, actualisées à la coupure. Les rentes proviennent de "
                "peu de sinistres : le seul hasard peut les déplacer de plusieurs dizaines de pour cent.",
            )
        )
        page.table(LATE_BACKTEST, results.read(LATE_BACKTEST.name))


def _side_by_side(page: Page, rows: pd.DataFrame) -> pd.DataFrame:
    """One line per reserve and approach, with the latest origins across and the earlier ones together."""
    first = max(rows["origin"].max() - _SHOWN_ORIGINS + 1, rows["origin"].min())
    rows = rows.sort_values("approach").sort_values(
        "reserve", key=lambda names: names.map(LATE.index), kind="stable"
    )
    years, lines = range(first, rows["origin"].max() + 1), []
    for (reserve, approach), group in rows.groupby(["reserve", "approach"], sort=False):
        by_year = (
            group["whole"].groupby(group["origin"].clip(lower=first)).sum().reindex(years, fill_value=0.0)
        )
        names = (
            page.label(LATE_RESERVES, "reserve", str(reserve)),
            page.label(LATE_RESERVES, "approach", str(approach)),
        )
        amounts = [page.number(amount, "amount") for amount in (*by_year, by_year.sum())]
        count = page.number(group["count"].sum(min_count=1), "count")
        lines.append([*names, count, *amounts, page.number(group["is_booked"].all(), "flag")])
    titles = {column.name: column.title(page.language) for column in LATE_RESERVES.columns}
    header = [titles["reserve"], titles["approach"], titles["count"], f"≤ {first}", *map(str, years[1:])]
    return pd.DataFrame(lines, columns=[*header, "Total", titles["is_booked"]])
