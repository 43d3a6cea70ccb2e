"""The staying curves of the experience study, overall and by segment."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from prevoyance.base.dates import DAYS_PER_MONTH
from prevoyance.disability.experience import outputs
from prevoyance.report.page import Page
from prevoyance.report.sections.experience.axes import log_shares
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.stoppages.observations import CAUSES
from prevoyance.warehouse.results import Results

_SHOWN_MONTHS = (1, 3, 6, 12, 24, 35, 36)
_MOST_SPLITS = 6


def write(page: Page, results: Results) -> None:
    t, curves = page.t, results.read(outputs.CURVE.name)
    segments, whole = results.read(outputs.SEGMENTS.name), curves[curves["segment"] == "all"]
    level = page.number(100 * results.settings["experience"]["level"], "number")
    page.heading(t("Staying in incapacity (loi de maintien)", "Loi de maintien en incapacité"))
    claims, exits = (page.number(segments[column].iloc[0], "count") for column in ("claims", "exits"))
    day = whole["from_day"].iloc[0]
    page.paragraph(
        t(
            f"Kaplan-Meier on {claims} claims and {exits} exits, day by day, each claim counting from the day it "
            f"comes under observation. Intervals are at {level}%."
            + (f" Shares are of the claims that outlast day {day}." if day else ""),
            f"Kaplan-Meier sur {claims} sinistres et {exits} sorties, jour par jour, chaque sinistre comptant à "
            f"partir de son entrée en observation. Les intervalles sont à {level} %."
            + (f" Les parts portent sur les sinistres qui dépassent le jour {day}." if day else ""),
        )
    )
    with page.chart(
        t("Who stays, and how the others leave", "Maintien et motifs de sortie"),
        note=t(
            "Log scales. The tables are applied to the ages at risk. Month 36, when benefits stop, is left off the "
            "staying curve. Exits are Aalen-Johansen probabilities.",
            "Échelles logarithmiques. Les tables sont appliquées aux âges sous risque. Le mois 36, fin des "
            "prestations, est omis de la courbe de maintien. Les sorties sont des probabilités d'Aalen-Johansen.",
        ),
        columns=2,
        height=3.6,
    ) as (left, right):
        _curve(left, whole, COLOURS[0], "Kaplan-Meier")
        rows = _drawn(whole)
        left.plot(
            rows["x"], rows["table_survival"], ":", color=COLOURS[1], label=_title(page, "table_survival")
        )
        _finish(page, left, whole, whole, t("Still in incapacity", "Encore en incapacité"))
        _incidences(page, right, whole)
    columns = ["month", "at_risk", "survival", "survival_lower", "survival_upper", "table_survival"]
    columns += ["reference_survival"] if whole["reference_survival"].notna().any() else []
    shown = whole[whole["month"].isin(_SHOWN_MONTHS) & whole["is_observed"]]
    page.table(outputs.CURVE, shown, [*columns, "incidence_recovery", "incidence_invalidity"])
    _crude_rates(page, results.read(outputs.MONTHLY_RATES.name), whole)
    if len(segments) > 1:
        _by_segment(page, curves, segments, results.read(outputs.LOG_RANK.name))


def _crude_rates(page: Page, rates: pd.DataFrame, curve: pd.DataFrame) -> None:
    """Hoem's and Nelson-Aalen's estimates for all exits, and the net rate of passage, at the months shown."""
    rates = rates[(rates["segment"] == "all") & rates["month"].isin(_SHOWN_MONTHS)].set_index("month")
    exits, passages = (rates[rates["exit"] == exit] for exit in ("all", "invalidity"))
    shown = [
        (outputs.MONTHLY_RATES.column(name), exits[name])
        for name in ("events", "months_at_risk", "hoem_rate", "hoem_lower", "hoem_upper")
    ]
    shown += [(outputs.CURVE.column("cumulative_hazard"), curve.set_index("month")["cumulative_hazard"])]
    grid = pd.DataFrame({_title(page, "month"): exits.index.astype(str)}, index=exits.index)
    for column, values in shown:
        grid[column.title(page.language)] = values.map(partial(page.number, kind=column.kind))
    if len(passages):
        net = page.t(
            "Net rate of passage to date (not a probability)",
            "Taux net de passage cumulé (pas une probabilité)",
        )
        grid[net] = passages["cumulative_net_rate"].map(partial(page.number, kind="share"))
    page.grid(outputs.MONTHLY_RATES.title.say(page.language), grid, folded=True)


def _by_segment(page: Page, curves: pd.DataFrame, segments: pd.DataFrame, tests: pd.DataFrame) -> None:
    t, whole = page.t, curves[curves["segment"] == "all"]
    page.heading(t("By segment", "Par segment"))
    splits = tests["split"].unique()[:_MOST_SPLITS]
    columns = min(len(splits), 2)
    rows = -(-len(splits) // columns)
    with page.chart(
        t("Staying curves by segment", "Courbes de maintien par segment"),
        note=t(
            f"At most {_MOST_SPLITS} splits and the {len(COLOURS)} largest segments of each. The reference is "
            "for the ages of the whole portfolio.",
            f"Au plus {_MOST_SPLITS} découpages, et les {len(COLOURS)} plus grands segments de chacun. La "
            "référence vaut pour les âges de tout le portefeuille.",
        ),
        rows=rows,
        columns=columns,
        height=3.3 * rows,
        squeeze=False,
    ) as axes:
        for ax, split in zip(axes.ravel(), splits, strict=False):
            names = (
                segments[segments["split"] == split].nlargest(len(COLOURS), "claims").sort_index()["segment"]
            )
            for name, colour in zip(names, COLOURS, strict=False):
                _curve(ax, curves[curves["segment"] == name], colour, name)
            p_value = tests.loc[tests["split"] == split, "p_value"].iloc[0]
            p = (
                f"< {page.number(0.001, 'share')}"
                if p_value < 0.001
                else f"= {page.number(p_value, 'share')}"
            )
            title = f"{page.label(outputs.LOG_RANK, 'split', split)} (log-rank p {p})"
            _finish(page, ax, curves[curves["segment"].isin(names)], whole, title)
        for ax in axes.ravel()[len(splits) :]:
            ax.set_visible(False)
    conditional = ["from_day"] if segments["from_day"].any() else []
    page.table(
        outputs.SEGMENTS,
        segments,
        ["segment", "claims", "exits", "mean_age", *conditional, "median_days", "mean_days"],
    )
    page.table(outputs.LOG_RANK, tests)


def _drawn(curve: pd.DataFrame, last_month: int = 35) -> pd.DataFrame:
    """The months observed, after a first point on the day that the curve starts from."""
    start = curve.iloc[:1].assign(x=curve["from_day"].iloc[0] / DAYS_PER_MONTH, survival_lower=1.0)
    months = curve[curve["is_observed"] & curve["month"].between(1, last_month)]
    return pd.concat([start, months.assign(x=months["month"])])


def _curve(ax: Any, curve: pd.DataFrame, colour: str, label: str) -> None:
    rows = _drawn(curve)
    rows = rows[rows["survival"] > 0]
    ax.fill_between(
        rows["x"], rows["survival_lower"], rows["survival_upper"], color=colour, alpha=0.2, linewidth=0
    )
    ax.plot(rows["x"], rows["survival"], color=colour, label=label)


def _finish(page: Page, ax: Any, curves: pd.DataFrame, whole: pd.DataFrame, title: str) -> None:
    """Add the reference, and scale the axes to the curves drawn."""
    rows = _drawn(whole)
    if rows["reference_survival"].notna().any():
        ax.plot(
            rows["x"],
            rows["reference_survival"],
            "--",
            color=REFERENCE,
            label=_title(page, "reference_survival"),
        )
    levels = np.append(curves.loc[curves["month"] <= 35, "survival"], rows["reference_survival"])
    ax.set_title(title)
    log_shares(page, ax, max(levels[levels > 0].min() / 2, 1e-6), 1.15)
    _months(page, ax)
    ax.legend(loc="upper right")


def _incidences(page: Page, ax: Any, curve: pd.DataFrame) -> None:
    rows = _drawn(curve, last_month=36)
    for name, colour in zip(CAUSES, COLOURS[2:], strict=False):
        seen = rows[rows[f"incidence_{name}"] > 0]
        if len(seen):
            label = outputs.EXIT_LABELS[name].say(page.language)
            ax.plot(seen["x"], seen[f"incidence_{name}"], marker=".", color=colour, label=label)
    ax.set_title(page.t("Have left, by reason", "Sortis, par motif"))
    shares = rows[[f"incidence_{name}" for name in CAUSES]].to_numpy()
    log_shares(page, ax, shares[shares > 0].min(initial=1.0) / 2, 1.15)
    _months(page, ax)
    ax.legend(loc="best")


def _months(page: Page, ax: Any) -> None:
    ax.set(
        xlim=(0, 36.5),
        xticks=range(0, 37, 6),
        xlabel=page.t("Months since the occurrence", "Mois depuis la survenance"),
    )


def _title(page: Page, column: str) -> str:
    return outputs.CURVE.column(column).title(page.language)
