"""How strongly each ratio was smoothed, and what the smoothing left."""

import numpy as np

from prevoyance.base.text import localise_digits
from prevoyance.report.sections.zoning.panels import ZoningPage
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.zoning import outputs

LINES = {"frequency": "-", "amount": "-", "cost": ":"}
LEAST_DEVIANCE = 0.01


def write(study: ZoningPage) -> None:
    _trends(study)
    _validation(study)
    study.folded(outputs.SMOOTHING, study.read(outputs.SMOOTHING))
    _moran(study)
    _quantiles(study)


def _label(study: ZoningPage, benefit: str, part: str) -> str:
    return f"{benefit}, {study.page.label(outputs.VALIDATION, 'part', part).lower()}"


def _style(study: ZoningPage, benefit: str, part: str) -> dict[str, str]:
    return {"color": COLOURS[study.benefits.index(benefit) % len(COLOURS)], "linestyle": LINES[part]}


def _trends(study: ZoningPage) -> None:
    page, lines = study.page, study.read(outputs.SMOOTHING).dropna(subset="trend_range_km")
    kept = [
        f"{_label(study, benefit, part)} ({page.number(km, 'count')} km)"
        for benefit, part, km in zip(lines["benefit"], lines["part"], lines["trend_range_km"], strict=True)
    ]
    if kept:
        page.paragraph(
            page.t(
                f"The adjacency map rests on a smooth regional trend, of the range shown, for: {'; '.join(kept)}.",
                "La carte par adjacence repose sur une tendance régionale lisse, de la portée indiquée, pour : "
                f"{' ; '.join(kept)}.",
            )
        )


def _validation(study: ZoningPage) -> None:
    page, curves, methods = study.page, study.read(outputs.VALIDATION), study.settings["methods"]
    across = {
        "adjacency": page.t(
            "Multiplier of the variances (rougher →)", "Multiplicateur des variances (moins lisse →)"
        ),
        "distance": page.t("Power of the distance (rougher →)", "Puissance de la distance (moins lisse →)"),
    }
    criterion = study.settings["criterion"]
    keys = ["benefit", "method", "part"]
    # The mean cost of a flat-rate benefit has no noise, and so no loss to be measured against.
    curves = curves[curves.groupby(["benefit", "part"])["deviance"].transform("min") > LEAST_DEVIANCE]
    if curves.empty:
        return
    curves = curves.merge(
        curves[curves["is_chosen"]][[*keys, "has_trend"]].rename(columns={"has_trend": "keeps"})
    )
    curves["is_rival"] = curves["has_trend"] != curves["keeps"]
    # Each power of the distance is shown at its best exponent, or at the chosen one.
    curves = curves.sort_values(["is_chosen", criterion], ascending=[False, True])
    curves = curves.drop_duplicates([*keys, "is_rival", "strength"]).sort_index()
    with page.chart(
        outputs.VALIDATION.title.say(page.language),
        page.t(
            "Loss on the validation rows (the last year, or members set aside), above that of the best candidate of "
            "either method. The dot is the choice: the estimated variances, or the flattest map, unless another "
            "clearly gains. The cross is the map that lost, with the regional trend or without it.",
            "Perte sur les lignes de validation (la dernière année, ou des assurés mis de côté), au-dessus du meilleur "
            "candidat des deux méthodes. Le point marque le choix : les variances estimées, ou la carte la plus "
            "plate, sauf gain net d'un autre. La croix marque la carte écartée, avec ou sans tendance régionale.",
        ),
        rows=2,
        columns=len(methods),
        height=5.0,
        sharex="col",
        sharey="row",
        squeeze=False,
    ) as grid:
        for row, loss in zip(grid, ("deviance", "squared_error"), strict=True):
            best = curves.groupby(["benefit", "part"])[loss].transform("min").clip(lower=1e-12)
            curves["excess"] = curves[loss] / best - 1
            for (benefit, method, part), own in curves.groupby(keys, sort=False):
                curve, rival = own[~own["is_rival"]], own[own["is_rival"]]
                axes, style = row[methods.index(method)], _style(study, benefit, part)
                axes.plot(
                    curve["strength"],
                    curve["excess"],
                    linewidth=1.2,
                    label=_label(study, benefit, part),
                    **style,
                )
                axes.plot(rival["strength"], rival["excess"], "x", color=style["color"], markersize=4)
                chosen = curve[curve["is_chosen"]]
                axes.plot(chosen["strength"], chosen["excess"], "o", color=style["color"], clip_on=False)
            row[0].set_ylabel(outputs.VALIDATION.column(loss).title(page.language))
            row[0].set_ylim(
                0,
                max(
                    1.5 * curves["excess"].quantile(0.65),
                    1.1 * curves["excess"][curves["is_chosen"]].max(),
                    1e-4,
                ),
            )
            page.ticks(row[0].yaxis, "share")
        for (top, bottom), method in zip(grid.T, methods, strict=True):
            top.set_title(study.method_name(method))
            bottom.set(xlabel=across[method], xscale="log" if method == "adjacency" else "linear")
        grid[0, 0].figure.legend(
            *grid[0, 0].get_legend_handles_labels(), loc="outside right center", fontsize=7.5
        )


def _moran(study: ZoningPage) -> None:
    page, moran = study.page, study.read(outputs.MORAN)
    if moran.empty:
        return
    moran["cell"] = [
        localise_digits(f"{i:z.3f} ({z:z.1f})", page.language)
        for i, z in zip(moran["moran"], moran["z_score"], strict=True)
    ]
    moran["row"] = [_label(study, *key) for key in zip(moran["benefit"], moran["part"], strict=True)]
    moran["column"] = [
        f"{page.label(outputs.MORAN, 'stage', stage)} ({page.label(outputs.MORAN, 'sample', sample).lower()})"
        for stage, sample in zip(moran["stage"], moran["sample"], strict=True)
    ]
    grid = moran.pivot(index="row", columns="column", values="cell")
    grid = grid.loc[moran["row"].unique(), moran.sort_values("sample", kind="stable")["column"].unique()]
    page.grid(
        page.t(
            "Moran's I (and z-score) before and after smoothing",
            "I de Moran (et score z) avant et après lissage",
        ),
        grid.rename_axis("Ratio").reset_index(),
    )
    page.paragraph(
        page.t(
            "A z-score above 2 says that neighbours' residuals still resemble each other. On the rows that drew the "
            "map, smoothing lowers the index too readily; the held-out rows give the fair test.",
            "Un score z supérieur à 2 indique que les résidus des voisines se ressemblent encore. Sur les lignes qui "
            "ont servi à la carte, le lissage abaisse trop facilement l'indice ; les lignes de test donnent le test "
            "équitable.",
        )
    )


def _quantiles(study: ZoningPage) -> None:
    page, quantiles = study.page, study.read(outputs.QUANTILES)
    parts = list(quantiles["part"].unique())
    with page.chart(
        page.t(
            "QQ plot of the held-out residuals by commune", "Diagramme QQ des résidus de test par commune"
        ),
        page.t(
            "On the grey line, what the map leaves is noise of the assumed size. Amounts of a few claims are skewed, "
            "and bend away.",
            "Sur la droite grise, il ne reste qu'un bruit de la taille supposée. Les montants de quelques sinistres, "
            "asymétriques, s'en écartent.",
        ),
        columns=len(parts),
        height=2.9,
        squeeze=False,
    ) as grid:
        for axes, part in zip(grid.ravel(), parts, strict=True):
            ends = np.array([quantiles["normal"].min(), quantiles["normal"].max()])
            axes.plot(ends, ends, color=REFERENCE, linewidth=1)
            for benefit, points in quantiles[quantiles["part"] == part].groupby("benefit", sort=False):
                colour = _style(study, benefit, part)["color"]
                axes.plot(points["normal"], points["observed"], color=colour, linewidth=1.2, label=benefit)
            axes.set(
                title=page.label(outputs.QUANTILES, "part", part),
                xlabel=page.t("Normal quantile", "Quantile normal"),
            )
            axes.legend()
        grid[0, 0].set_ylabel(page.t("Residual", "Résidu"))
