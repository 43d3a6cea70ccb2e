"""The report's section on health zoning: the verdict and the zones first, then how they were reached."""

import pandas as pd

from prevoyance.base.text import localise_digits
from prevoyance.report.page import Page
from prevoyance.report.sections.zoning import fits, maps, smoothing
from prevoyance.report.sections.zoning.panels import ZoningPage, heat_grid
from prevoyance.warehouse.results import Results
from prevoyance.zoning import outputs
from prevoyance.zoning.labels import CANDIDATES
from prevoyance.zoning.settings import ALL_BENEFITS


def write(page: Page, results: Results) -> None:
    study = ZoningPage(page, results)
    _verdicts(study)
    page.heading(page.t("Zones (zonier)", "Zonier"))
    maps.write(study)
    _zones(study)
    page.heading(page.t("Comparison on held-out rows", "Comparaison sur les lignes de test"))
    _comparison(study)
    _changes(study)
    _agreement(study)
    page.heading(page.t("Tariff and models", "Tarif et modèles"))
    fits.write(study)
    page.heading(page.t("Smoothing", "Lissage"))
    smoothing.write(study)


def _verdicts(study: ZoningPage) -> None:
    page, models = study.page, study.read(outputs.MODELS)
    sentences = {
        "confirmed": page.t(
            "Held-out rows confirm a geographic effect for: {}.",
            "Les lignes de test confirment un effet géographique pour : {}.",
        ),
        "unconfirmed": page.t(
            "Held-out rows do not confirm the map for: {}.",
            "Les lignes de test ne confirment pas la carte pour : {}.",
        ),
        "flat": page.t(
            "No geographic effect is found, and the map is nearly flat, for: {}. Those zones only sort noise.",
            "Aucun effet géographique n'est décelé, et la carte est presque plate, pour : {}. Ces zones ne classent "
            "que du bruit.",
        ),
    }
    named = models.groupby("verdict")["benefit"].agg(", ".join)
    page.paragraph(
        " ".join(text.format(named[verdict]) for verdict, text in sentences.items() if verdict in named)
    )
    page.table(
        outputs.MODELS,
        models,
        ["benefit", "frequency", "premium", "model", "spread", "verdict", "is_refitted"],
    )


def _zones(study: ZoningPage) -> None:
    page, summary = study.page, study.read(outputs.SUMMARY, method=study.method)
    page.table(
        outputs.SUMMARY,
        summary[summary["benefit"] == ALL_BENEFITS],
        [
            "zone",
            "areas",
            "exposure",
            "exposure_share",
            "relativity",
            "spread",
            "lowest",
            "highest",
            "premium",
        ],
        page.t("All-benefit zones", "Zonier tous postes"),
    )
    study.folded(
        outputs.SUMMARY,
        summary[summary["benefit"] != ALL_BENEFITS].drop(columns=["method", "exposure", "lowest", "highest"]),
    )
    counts = study.read(outputs.DEPARTEMENTS, benefit=ALL_BENEFITS).pivot(
        index="departement", columns="zone", values="areas"
    )
    shown = counts.map(lambda count: page.number(count, "count")).add_prefix("Zone ")
    shown.insert(0, page.t("Zones", "Zones"), counts.count(axis=1).astype(str))
    title = page.t(
        "Communes by département and all-benefit zone", "Communes par département et par zone tous postes"
    )
    page.grid(title, shown.rename_axis("Département").reset_index(), folded=True)


def _comparison(study: ZoningPage) -> None:
    page, comparison = study.page, study.read(outputs.COMPARISON)
    share = page.number(study.settings["held_out_share"], "share")
    page.paragraph(
        page.t(
            f"{share} of the rows were set aside before any choice was made. Each tariff below was built without "
            "them, zones included, and is scored on them. The published zones then use every row. A gain is the "
            "share of deviance saved on a tariff without geography, ± its standard error; under two standard errors "
            "it may be chance.",
            f"{share} des lignes ont été mises de côté avant tout choix. Chaque tarif ci-dessous, zones comprises, "
            "est construit sans elles et évalué sur elles. Le zonier publié utilise ensuite toutes les lignes. Le "
            "gain est la part de déviance économisée sur un tarif sans géographie, ± son erreur type ; sous deux "
            "erreurs types, il peut tenir au hasard.",
        )
    )
    order = [name for name in CANDIDATES if name in set(comparison["candidate"])]
    comparison = comparison.sort_values("candidate", key=lambda names: names.map(order.index), kind="stable")
    if len(study.benefits) == 1:
        page.table(
            outputs.COMPARISON,
            comparison.drop(columns=["benefit", "squared_error"]).dropna(axis=1, how="all"),
        )
        return
    # The tariff's own variant is `refitted` for some benefits and `smoothed` for others.
    own = comparison[comparison["candidate"] == study.method]
    twins = own.assign(
        candidate=study.method + own["is_refitted"].map({True: "_refitted", False: "_smoothed"})
    )
    both = pd.concat([comparison, twins[twins["candidate"].isin(order)]])
    cells = [
        localise_digits(f"{g:z.2%} ± {e:.2%}", page.language)
        for g, e in zip(both["gain"], both["gain_se"], strict=True)
    ]
    gains = (
        both.assign(cell=cells)
        .pivot(index="candidate", columns="benefit", values="cell")
        .loc[order[1:], study.benefits]
    )
    gains.index = [page.label(outputs.COMPARISON, "candidate", name) for name in gains.index]
    page.grid(
        page.t(
            "Gain in held-out deviance over no geography",
            "Gain de déviance de test sur un tarif sans géographie",
        ),
        gains.rename_axis(page.t("Geography", "Géographie")).reset_index(),
    )
    study.folded(
        outputs.COMPARISON,
        comparison.sort_values("benefit", key=lambda b: b.map(study.benefits.index), kind="stable"),
    )


def _changes(study: ZoningPage) -> None:
    page, moves = study.page, study.read(outputs.PREMIUM_CHANGE, benefit=ALL_BENEFITS)
    moves["current_zone"] = [
        page.label(outputs.PREMIUM_CHANGE, "current_zone", zone) for zone in moves["current_zone"]
    ]
    moves["share"] = moves["exposure"] / moves["exposure"].sum()
    change, share = (
        moves.pivot(index="current_zone", columns="zone", values=name) for name in ("change", "share")
    )
    with page.chart(
        outputs.PREMIUM_CHANGE.title.say(page.language),
        page.t(
            "All benefits, at an unchanged total. In brackets, the share of exposure that makes the move.",
            "Tous postes, à total inchangé. Entre parenthèses, la part d'exposition concernée.",
        ),
        height=min(0.9 + 0.5 * len(change), 9),
    ) as axes:
        cells = change.map(lambda x: page.number(x, "share")) + share.map(
            lambda x: f"\n({page.number(x, 'share')})"
        )
        heat_grid(axes, change, cells, is_signed=True)
        axes.set(xlabel=page.t("New zone", "Nouvelle zone"), ylabel=page.t("Current zone", "Zone actuelle"))


def _agreement(study: ZoningPage) -> None:
    """The tariff method's zonings, against each other, the other method's and the current one."""
    page, pairs = study.page, study.read(outputs.AGREEMENT, method=study.method)
    is_benefit = pairs["other_method"] == study.method
    is_shown = (pairs["other_method"] != study.rival) | (pairs["benefit"] == pairs["other_benefit"])
    if len(study.benefits) == 1:  # the all-benefit zoning is then the same
        is_shown &= ~is_benefit & (pairs["benefit"] != ALL_BENEFITS)
    if not is_shown.any():
        return
    pairs = pairs.assign(
        row=pairs["benefit"].map(study.name),
        column=pairs["other_benefit"]
        .map(study.name)
        .where(is_benefit, pairs["other_method"].map(study.method_name)),
        is_method=~is_benefit,
    )[is_shown]
    grid = pairs.pivot(index="row", columns="column", values="cramers_v").loc[
        pairs["row"].unique(), pairs.sort_values("is_method", kind="stable")["column"].unique()
    ]
    page.grid(
        page.t(
            "Cramér's V between each zoning and the others (1 for the same zones)",
            "V de Cramér entre chaque zonier et les autres (1 pour des zones identiques)",
        ),
        grid.map(lambda v: page.number(v, "number")).rename_axis(page.t("Benefit", "Poste")).reset_index(),
    )
