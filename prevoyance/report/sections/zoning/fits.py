"""The tariff's coefficients, and the evidence for the models behind them."""

import numpy as np
import pandas as pd

from prevoyance.base.text import localise_digits
from prevoyance.report.sections.zoning.panels import ZoningPage, heat_grid
from prevoyance.report.style import COLOURS, REFERENCE
from prevoyance.zoning import outputs
from prevoyance.zoning.model_frames import BASE
from prevoyance.zoning.settings import NEW_ZONE

COMPONENT_COLOURS = {"frequency": COLOURS[0], "severity": COLOURS[1], "premium": COLOURS[2]}


def write(study: ZoningPage) -> None:
    models = study.read(outputs.MODELS)
    lines = study.read(outputs.COEFFICIENTS, tariff="own_zones")
    is_tweedie = lines["benefit"].isin(models["benefit"][models["model"] == "tweedie"])
    lines = lines[~is_tweedie | (lines["component"] == "premium")]
    _coefficients(study, lines[lines["variable"] != BASE])
    if any(options["forced_levels"] for options in study.settings["rating"].values()):
        study.page.paragraph(
            study.page.t(
                "The effect of a forced level has passed into the zones. Its own coefficients show only what is left, "
                "and those of frequency and mean cost offset each other: read their product.",
                "L'effet d'une modalité forcée est passé dans les zones. Ses coefficients ne montrent que le reste, et "
                "ceux de la fréquence et du coût moyen se compensent : lisez leur produit.",
            )
        )
    if models["tweedie_deviance"].notna().any():
        study.page.table(
            outputs.MODELS,
            models,
            [
                "benefit",
                "raw_correlation",
                "residual_correlation",
                "independence_p_value",
                "tweedie_deviance",
                "frequency_severity_deviance",
                "model",
            ],
            study.page.t(
                "Choice of model: independence, then deviance on the checking rows",
                "Choix du modèle : indépendance, puis déviance sur les lignes de contrôle",
            ),
        )
    study.folded(outputs.SELECTION, study.read(outputs.SELECTION))
    study.folded(outputs.ASSOCIATION, study.read(outputs.ASSOCIATION))
    _axes(study)
    _residuals(study)


def _coefficients(study: ZoningPage, lines: pd.DataFrame) -> None:
    """One panel a benefit, with all its variables along one axis."""
    page = study.page
    levels = lines[["variable", "level"]].drop_duplicates()
    order = sorted(levels["variable"].unique(), key=lambda name: name == NEW_ZONE)
    levels = levels.sort_values("variable", key=lambda names: names.map(order.index), kind="stable")
    levels["x"] = np.arange(len(levels)) + levels["variable"].map(order.index)
    middles = levels.groupby("variable", sort=False)["x"].mean()
    with page.chart(
        page.t("Tariff coefficients, with 95% intervals", "Coefficients du tarif, avec intervalles à 95 %"),
        page.t(
            "Each benefit with its own zones. Merged levels share a coefficient; a variable that was not kept is "
            "absent. Intervals take the zones and merges as given; zones held at the smoothed map have none.",
            "Chaque poste avec son zonier. Les modalités regroupées partagent un coefficient ; une variable écartée "
            "est absente. Les intervalles supposent zones et regroupements donnés ; les zones figées sur la carte "
            "lissée n'en ont pas.",
        ),
        rows=len(study.benefits),
        height=1.6 + 1.3 * max(len(study.benefits), 1.6),
        sharex=True,
        squeeze=False,
    ) as grid:
        for axes, benefit in zip(grid.ravel(), study.benefits, strict=True):
            own = lines[lines["benefit"] == benefit].merge(levels)
            for shift, (component, part) in enumerate(own.groupby("component")):
                x, colour = (
                    part["x"] + 0.3 * shift - 0.15 * (own["component"].nunique() - 1),
                    COMPONENT_COLOURS[str(component)],
                )
                axes.vlines(x, part["lower"], part["upper"], color=colour, linewidth=1)
                axes.plot(
                    x,
                    part["relativity"],
                    "o",
                    color=colour,
                    markersize=3,
                    label=page.label(outputs.COEFFICIENTS, "component", str(component)),
                )
            axes.axhline(1, color=REFERENCE, linewidth=0.8)
            axes.vlines(
                levels.groupby("variable")["x"].min() - 1,
                0,
                1,
                transform=axes.get_xaxis_transform(),
                color=REFERENCE,
                linewidth=0.5,
            )
            axes.set_ylabel(benefit)
            axes.grid(False, axis="x")
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0.1)
        for name, middle in middles.items():
            top = grid[0, 0]
            top.text(
                middle,
                1.04,
                page.label(outputs.COEFFICIENTS, "variable", str(name)),
                ha="center",
                transform=top.get_xaxis_transform(),
            )
        names = [page.label(outputs.COEFFICIENTS, "level", level) for level in levels["level"]]
        grid[-1, 0].set_xticks(levels["x"], names, rotation=90, fontsize=7)
        grid[-1, 0].set_xlim(-1, levels["x"].max() + 1)


def _axes(study: ZoningPage) -> None:
    page, axes_frame = study.page, study.read(outputs.FEATURE_AXES)
    if axes_frame.empty:
        return
    axes_frame = axes_frame[axes_frame["axis"] <= 6]
    shares = axes_frame.groupby("axis")["variance_share"].first()
    loadings = axes_frame.pivot(index="feature", columns="axis", values="correlation")
    loadings.columns = [
        f"{page.t('Axis', 'Axe')} {k} ({page.number(share, 'share')})" for k, share in shares.items()
    ]
    note = page.t(
        "Correlation of each feature with each axis, and the axis's share of variance.",
        "Corrélation de chaque variable avec chaque axe, et part de variance de l'axe.",
    )
    with page.chart(
        outputs.FEATURE_AXES.title.say(page.language), note, height=0.5 + 0.3 * len(loadings)
    ) as axes:
        heat_grid(
            axes,
            loadings,
            loadings.map(lambda x: localise_digits(f"{x:z.2f}", page.language)),
            is_signed=True,
        )


def _residuals(study: ZoningPage) -> None:
    page, residuals = study.page, study.read(outputs.RESIDUALS)
    depth, is_wide = int(residuals.groupby("benefit")["component"].nunique().max()), len(study.benefits) > 1
    with page.chart(
        outputs.RESIDUALS.title.say(page.language),
        page.t(
            "Against the fitted value. Dots: standardised Pearson residuals of the heaviest cells. Line: residuals "
            "in twenty groups of equal weight. A sound model leaves no trend; geography, not yet smoothed, widens "
            "the scatter beyond ±2.",
            "Selon la valeur ajustée. Points : résidus de Pearson standardisés des cellules les plus lourdes. Ligne "
            ": résidus en vingt groupes de même poids. Un bon modèle ne laisse pas de tendance ; la géographie, pas "
            "encore lissée, élargit le nuage au-delà de ±2.",
        ),
        rows=depth if is_wide else 1,
        columns=len(study.benefits) if is_wide else depth,
        height=1.9 * depth if is_wide else 2.6,
        sharey=True,
        squeeze=False,
    ) as grid:
        panels = grid if is_wide else grid.T
        for axes in grid.ravel():
            axes.set_visible(False)
        for column, benefit in zip(panels.T, study.benefits, strict=True):
            own = residuals[residuals["benefit"] == benefit].groupby("component")
            for axes, (component, part) in zip(column, own, strict=False):
                cells, groups = (part[part["kind"] == kind] for kind in ("cell", "group"))
                colour, name = (
                    COMPONENT_COLOURS[str(component)],
                    page.label(outputs.RESIDUALS, "component", str(component)),
                )
                axes.axhspan(-2, 2, color=REFERENCE, alpha=0.12, linewidth=0)
                axes.scatter(
                    cells["fitted"],
                    cells["residual"],
                    s=5,
                    color=colour,
                    alpha=0.4,
                    linewidths=0,
                    rasterized=True,
                )
                axes.plot(groups["fitted"], groups["residual"], ".-", color=colour, linewidth=1)
                axes.set(visible=True, xlabel=f"{benefit}, {name.lower()}")
                axes.locator_params(axis="x", nbins=4)
