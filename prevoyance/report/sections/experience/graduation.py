"""The two-way experience tables, and how well their graduation follows the data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, Normalize

from prevoyance.disability.experience import outputs
from prevoyance.disability.experience.cells import INCAPACITY
from prevoyance.graduation.labels import SCORE_SUMMARY
from prevoyance.report.page import Page
from prevoyance.report.sections.experience.axes import log_shares, round_ticks
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.survival.estimators import poisson_interval
from prevoyance.warehouse.results import Results

# Each two-way table, with the exit whose weight it shows.
_TABLES = (
    (outputs.INCAPACITY, "recovery"),
    (outputs.PASSAGE, "invalidity"),
    (outputs.INVALIDITY, "annuity_end"),
)
_LINES = {"graduated_rate": ("-", COLOURS[0]), "rate": (":", COLOURS[1]), "reference_rate": ("--", REFERENCE)}
_REJECTED_BELOW = 0.01


def write(page: Page, results: Results) -> None:
    t, rates = page.t, results.read(outputs.RATES.name)
    page.heading(t("Two-way tables", "Tables à double entrée"))
    page.paragraph(
        t(
            "The rate of each exit is graduated over entry age and duration; month 36, when benefits stop, is kept "
            "apart. `prevoyance export` hands out the tables in the BCAC layout, ready for `[tables]`.",
            "Le taux de chaque sortie est lissé selon l'âge à l'entrée et l'ancienneté ; le mois 36, fin des "
            "prestations, est traité à part. `prevoyance export` fournit les tables au format BCAC, prêtes "
            "pour `[tables]`.",
        )
    )
    shown = [(table, exit) for table, exit in _TABLES if results.has(table.name)]
    titles = {
        "recovery": t("Staying in incapacity", "Maintien en incapacité"),
        "invalidity": t("Passages in the month", "Passages du mois"),
        "annuity_end": t("Staying in invalidity", "Maintien en invalidité"),
    }
    with page.chart(
        t("Experience tables, per 10,000 entrants", "Tables d'expérience, pour 10 000 entrants"),
        note=t(
            "Colours are on a log scale for incapacity and passages.",
            "Les couleurs sont en échelle logarithmique pour l'incapacité et les passages.",
        ),
        columns=len(shown),
        height=3.3,
    ) as axes:
        for ax, (table, exit) in zip(axes, shown, strict=True):
            frame = results.read(table.name)
            norm = Normalize() if exit == "annuity_end" else _log_scale(frame["value"])
            page.ticks(_heat_map(page, ax, frame, "value", norm, titles[exit], exit), "count")
    leaning = [exit for _, exit in shown if rates.loc[rates["exit"] == exit, "reference_rate"].notna().any()]
    if leaning:
        with page.chart(
            t("Weight of the portfolio's own experience", "Poids de l'expérience propre du portefeuille"),
            note=t(
                "The rest of each rate comes from the reference table.",
                "Le reste de chaque taux vient de la table de référence.",
            ),
            columns=len(leaning),
            height=3.0,
            squeeze=False,
        ) as axes:
            for ax, exit in zip(axes[0], leaning, strict=True):
                title = page.label(outputs.RATES, "exit", exit)
                page.ticks(
                    _heat_map(page, ax, rates[rates["exit"] == exit], "weight", Normalize(0, 1), title, exit),
                    "share",
                )
    _fit(page, rates, results.settings["experience"]["level"])
    if results.has(outputs.SMOOTHERS.name):
        _smoothers(page, results.read(outputs.SMOOTHERS.name))


def _log_scale(values: pd.Series) -> Normalize:
    """A scale that a few vanishing cells do not stretch."""
    positive = values[values > 0]
    if positive.empty:
        return Normalize(0, 1)
    return LogNorm(
        min(max(positive.quantile(0.02), positive.max() / 1e4), positive.max() / 2), positive.max()
    )


def _heat_map(
    page: Page, ax: Any, frame: pd.DataFrame, column: str, norm: Normalize, title: str, exit: str
) -> Any:
    """Draw entry age by duration, and return the axis of the colour bar."""
    grid = frame.pivot(index="age", columns="duration", values=column)
    x, y = (np.append(labels, labels[-1] + 1) for labels in (grid.columns, grid.index))
    mesh = ax.pcolormesh(x, y, grid.to_numpy(), norm=norm, rasterized=True)
    ax.set(title=title, xlabel=_duration(page, exit), ylabel=page.t("Entry age", "Âge à l'entrée"))
    ax.grid(False)
    if exit != "annuity_end":
        ax.set_xticks(range(0, 37, 6))
    page.ticks(ax.yaxis, "integer")
    ticks = round_ticks(*mesh.get_clim()) if isinstance(norm, LogNorm) else None
    bar = ax.figure.colorbar(mesh, ax=ax, pad=0.02, ticks=ticks)
    bar.minorticks_off()
    return bar.ax.yaxis


def _fit(page: Page, rates: pd.DataFrame, level: float) -> None:
    t = page.t
    body = rates[(rates["exposure"] > 0) & ((rates["duration"] < 35) | (rates["exit"] == "annuity_end"))]
    exits = [exit for _, exit in _TABLES if body.loc[body["exit"] == exit, "events"].any()]
    if not exits:
        return
    # Months of 30 and 31 days would give the lines a saw edge.
    length = np.where(
        body["exit"] == "annuity_end", 1, INCAPACITY.relative_length.take(body["duration"], mode="clip")
    )
    body = body.assign(exposure=body["exposure"] * length, **{name: body[name] / length for name in _LINES})
    with page.chart(
        t("Crude and graduated rates", "Taux bruts et taux lissés"),
        note=t(
            "Rates a month of mean length (annuities: a year), on log scales. Each is averaged over the cells at "
            "risk at that duration or age, whose mix can make a line uneven. Where there is no exit, the bar "
            "shows the interval alone. Month 36 is left out.",
            "Taux par mois moyen (rentes : par an), en échelle logarithmique. Chacun est la moyenne des cases "
            "exposées à cette ancienneté ou à cet âge, dont la composition peut rendre une courbe irrégulière. "
            "Sans sortie, le trait ne montre que l'intervalle. Le mois 36 est omis.",
        ),
        rows=2,
        columns=len(exits),
        height=5.4,
        squeeze=False,
    ) as axes:
        for column, exit in zip(axes.T, exits, strict=True):
            for ax, by in zip(column, ("duration", "age"), strict=True):
                _margin(page, ax, body[body["exit"] == exit], by, level)
            column[0].set(title=page.label(outputs.RATES, "exit", exit), xlabel=_duration(page, exit))
            column[1].set_xlabel(t("Entry age", "Âge à l'entrée"))
        handles, labels = axes[0, 0].get_legend_handles_labels()
        axes[0, 0].figure.legend(handles, labels, loc="outside upper center", ncols=len(labels))


def _margin(page: Page, ax: Any, cells: pd.DataFrame, by: str, level: float) -> None:
    exposure = cells.groupby(by)["exposure"].sum()
    events = cells.groupby(by)["events"].sum()
    crude = (events / exposure).where(events > 0)
    lower, upper = (bound / exposure for bound in poisson_interval(events, level))
    means = cells[list(_LINES)].mul(cells["exposure"], axis=0).groupby(cells[by]).sum().div(exposure, axis=0)
    levels = np.concatenate(
        [crude.dropna(), means["graduated_rate"], means["reference_rate"].quantile([0.1, 0.9])]
    )
    top = levels.max() * 2
    bottom = max(levels[levels > 0].min() / 2, top / 1e4)
    ax.vlines(exposure.index, lower.clip(bottom), upper, color="#c5cdd6", linewidth=1)
    ax.plot(crude, ".", color="#3e4c59", label=outputs.RATES.column("crude_rate").title(page.language))
    for name, (style, colour) in _LINES.items():
        if name == "graduated_rate" or cells["reference_rate"].notna().any():
            label = outputs.RATES.column(name).title(page.language)
            ax.plot(means[name].where(means[name] > 0), style, color=colour, label=label)
    log_shares(page, ax, bottom, top)
    page.ticks(ax.xaxis, "integer")


def _smoothers(page: Page, scores: pd.DataFrame) -> None:
    t, table = page.t, outputs.SMOOTHERS
    chosen = scores[scores["is_chosen"]]
    page.table(
        table,
        chosen,
        ["exit", "method", "parameters", "degrees_of_freedom", "chi_square_p"],
        t(
            "Smoothers used (rows: ages; columns: durations)",
            "Lissages retenus (lignes : âges ; colonnes : anciennetés)",
        ),
    )
    if (chosen["chi_square_p"] < _REJECTED_BELOW).any():
        page.paragraph(
            t(
                "A chi-square p under 1% says that the cells scatter around the graduated rates by more than "
                "chance. On a large portfolio this is usual: exits bunch at anniversaries and at retirement, and "
                "one insured can have several claims. The intervals of those rates are then too narrow.",
                "Un p du khi-deux inférieur à 1 % indique que les cases s'écartent des taux lissés plus que par "
                "hasard. C'est courant sur un grand portefeuille : les sorties se concentrent aux dates "
                "anniversaires et à la retraite, et un assuré peut avoir plusieurs sinistres. Les intervalles de "
                "ces taux sont alors trop étroits.",
            )
        )
    compared = scores.loc[scores["held_out_deviance"].notna(), "exit"].unique()
    for exit in compared:
        title = f"{table.title.say(page.language)} ({page.label(table, 'exit', exit).lower()})"
        page.grid(title, _side_by_side(page, scores[scores["exit"] == exit]))
    if len(compared):
        page.paragraph(
            t(
                "The lowest deviance on held-out lives predicts best; a dash there marks a smoother that gave a "
                "zero rate to an exit that happened. The sign and runs tests reject too readily where most cells "
                "have no exit. The `graduation` setting chooses the smoother.",
                "La plus faible déviance hors échantillon prédit le mieux ; un tiret y signale un lissage qui a "
                "donné un taux nul à une sortie observée. Les tests des signes et des séquences rejettent trop "
                "vite quand la plupart des cases sont sans sortie. Le paramètre `graduation` choisit le lissage.",
            )
        )


def _side_by_side(page: Page, scores: pd.DataFrame) -> pd.DataFrame:
    """One column a smoother and one row a score."""
    shown = [outputs.SMOOTHERS.column(name) for name in SCORE_SUMMARY if name not in ("method", "is_chosen")]
    grid = {page.t("Score", "Critère"): [column.title(page.language) for column in shown]}
    for row in scores.to_dict("records"):
        method = page.label(outputs.SMOOTHERS, "method", row["method"])
        grid[method] = [page.number(row[column.name], column.kind) for column in shown]
    return pd.DataFrame(grid)


def _duration(page: Page, exit: str) -> str:
    return (
        page.t("Years elapsed", "Années écoulées")
        if exit == "annuity_end"
        else page.t("Months elapsed", "Mois écoulés")
    )
