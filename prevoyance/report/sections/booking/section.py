"""The report's section on the booked reserves: by kind, by year, by contract, and since the last closing."""

import numpy as np
import pandas as pd

from prevoyance.booking import outputs
from prevoyance.booking.lines import LATE, RESERVES
from prevoyance.report.page import Page
from prevoyance.report.sections.booking.late import write_late
from prevoyance.report.sections.booking.roll_forward import write_roll_forward
from prevoyance.report.style import COLOURS
from prevoyance.warehouse.results import Results

_AMOUNTS = ["whole", "gross", "ceded", "net"]
_MOST_ORIGINS, _MOST_CONTRACTS, _MOST_VALUES = 12, 15, 20


def write(page: Page, results: Results) -> None:
    booked = results.read(outputs.BOOKED.name)
    if booked.empty:
        page.paragraph(page.t("This run books no reserve.", "Ce calcul ne comptabilise aucune provision."))
    else:
        _by_reserve(page, booked)
        _lacking(page, results.read(outputs.NOT_INCLUDED.name)["reserve"])
        _by_origin(page, booked, results.as_of.year)
    if results.has(outputs.ROLL_FORWARD.name):
        write_roll_forward(page, results)
    write_late(page, results)
    if results.has(outputs.ADJUSTMENTS.name):
        _adjustments(page, results.read(outputs.ADJUSTMENTS.name))
    if results.has(outputs.ACCOUNTS.name):
        _accounts(page, results.read(outputs.ACCOUNTS.name))
    if results.has(outputs.BY_FEATURE.name):
        _features(page, results.read(outputs.BY_FEATURE.name))


def _by_reserve(page: Page, booked: pd.DataFrame) -> None:
    sums = booked.groupby("reserve")[[*_AMOUNTS, "expenses"]].sum()
    sums = sums.loc[[name for name in RESERVES if name in sums.index]]
    sums.loc["Total"] = sums.sum()
    page.paragraph(
        page.t(
            "The gross is our share of each reserve under co-insurance; the net is what reinsurance leaves of it. "
            "`booked_reserves` has each contract and year of occurrence.",
            "Le brut est notre quote-part de coassurance, avant réassurance ; le net s'entend après cessions. "
            "`booked_reserves` détaille chaque contrat et chaque survenance.",
        )
    )
    page.table(
        outputs.BOOKED, sums.reset_index(), title=page.t("By kind of reserve", "Par nature de provision")
    )


def _lacking(page: Page, reserves: pd.Series) -> None:
    if names := [page.label(outputs.NOT_INCLUDED, "reserve", name) for name in reserves]:
        page.paragraph(
            page.t(
                f"This total is partial; the summary says why. Not included, or not in full: {'; '.join(names)}.",
                f"Ce total est partiel (voir la synthèse). Manquent, en tout ou partie : {' ; '.join(names)}.",
            )
        )


def _by_origin(page: Page, booked: pd.DataFrame, year: int) -> None:
    t = page.t
    groups = {
        t("Incapacity and benefits due", "Incapacité et prestations dues"): [
            "incapacity",
            "benefits_due",
            "rbns",
        ],
        **{RESERVES[name].say(page.language): [name] for name in ("pending_invalidity", "invalidity")},
        t("Late claims", "Tardifs"): list(LATE),
        **{RESERVES[name].say(page.language): [name] for name in ("death_cover", "survivor_annuities")},
    }
    dated = booked[booked["reserve"].isin([name for names in groups.values() for name in names])].dropna(
        subset="origin"
    )
    if dated.empty:
        return
    first = int(max(dated["origin"].min(), year - _MOST_ORIGINS + 1))
    years, origin = range(first, year + 1), dated["origin"].clip(lower=first)
    labels = [f"≤ {each}" if each == first > dated["origin"].min() else str(each) for each in years]
    title = t("Gross reserves by year of occurrence", "Provisions brutes par année de survenance")
    note = t("Without long-term care and manual adjustments.", "Hors dépendance et ajustements manuels.")
    with page.chart(title, note if len(dated) < len(booked) else "", height=3.0) as axes:
        bottom = np.zeros(len(years))
        for (label, names), colour in zip(groups.items(), COLOURS, strict=False):
            amounts = dated["gross"].where(dated["reserve"].isin(names), 0).groupby(origin).sum()
            if amounts.any():
                heights = amounts.reindex(years, fill_value=0.0).to_numpy()
                axes.bar(labels, heights, bottom=bottom, color=colour, label=label)
                bottom = bottom + heights
        axes.set_ylim(min(bottom.min(), 0), 1.05 * max(bottom.max(), 1))
        axes.grid(axis="x", visible=False)
        page.ticks(axes.yaxis, "amount")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), reverse=True)


def _adjustments(page: Page, adjustments: pd.DataFrame) -> None:
    page.heading(page.t("Manual adjustments", "Ajustements manuels"))
    page.paragraph(
        page.t(
            "A change to a claim is already inside its reserves; an amount is booked as its own line.",
            "La modification d'un sinistre est déjà comprise dans ses provisions ; un montant forme sa propre ligne.",
        )
    )
    shown = ["number", "claim_id", "contract_id", "origin", "change", "reason", "author", "gross", "net"]
    page.table(
        outputs.ADJUSTMENTS, adjustments, shown, page.t("Effect on the reserves", "Impact sur les provisions")
    )


def _accounts(page: Page, accounts: pd.DataFrame) -> None:
    t = page.t
    if accounts["contract_id"].isna().all() and accounts["premium"].isna().all():
        return
    page.heading(outputs.ACCOUNTS.title.say(page.language))
    page.paragraph(
        t(
            "At 100%, before any sharing. The loss ratio is the benefits paid for stoppages plus the reserves, "
            "over the premium, for the years that have one. `contract_accounts` has each contract and year.",
            "À 100 %, avant coassurance et réassurance. Le P/C rapporte les prestations d'arrêt de travail versées et "
            "les provisions aux cotisations, pour les survenances où celles-ci sont connues. `contract_accounts` "
            "détaille chaque contrat et chaque survenance.",
        )
    )
    shown = [
        name for name in ("premium", "paid", "reserves", "loss_ratio", "move") if accounts[name].notna().any()
    ]
    rows = accounts.assign(rated=accounts["cost"].where(accounts["premium"] > 0))

    def by(key: list[str]) -> pd.DataFrame:
        sums = rows.groupby(key, dropna=False)[["premium", "paid", "reserves", "move", "rated"]].sum(
            min_count=1
        )
        return sums.assign(loss_ratio=sums["rated"] / sums["premium"]).reset_index()

    years = by(["origin"]).dropna(subset="origin").tail(_MOST_ORIGINS)
    page.table(
        outputs.ACCOUNTS,
        years,
        ["origin", *shown],
        t("All contracts, latest years", "Tous contrats, dernières survenances"),
    )
    if accounts["contract_id"].notna().any():
        key = ["contract_id", *(["name"] if accounts["name"].notna().any() else [])]
        largest = by(key).nlargest(_MOST_CONTRACTS, "reserves")
        title = t(
            "The contracts with the largest reserves, all years",
            "Les contrats les plus provisionnés, toutes survenances",
        )
        page.table(outputs.ACCOUNTS, largest, [*key, *shown], title)


def _features(page: Page, by_feature: pd.DataFrame) -> None:
    t, is_care = page.t, by_feature["reserve"].str.startswith("care_")
    if is_care.all():
        return
    page.heading(t("Reserves by feature of the contracts", "Provisions par attribut des contrats"))
    if is_care.any():
        page.paragraph(
            t(
                "Long-term care has no contract, and is left out.",
                "Hors dépendance, qui n'est pas suivie par contrat.",
            )
        )
    blank, others = t("None, or no contract", "Non renseigné, ou hors contrat"), t("Others", "Autres")
    for feature, rows in by_feature[~is_care].groupby("feature", sort=False):
        values = rows["value"].fillna(blank)
        largest = rows["gross"].groupby(values).sum().nlargest(_MOST_VALUES).index
        sums = rows[_AMOUNTS].groupby(values).sum()
        rest = [] if len(sums) == len(largest) else [sums.drop(largest).sum().to_frame(others).T]
        sums = pd.concat([sums.loc[largest], *rest, sums.sum().to_frame("Total").T])
        shown = sums.map(lambda amount: page.number(amount, "amount"))
        shown = shown.rename(columns=lambda name: outputs.BY_FEATURE.column(name).title(page.language))
        shown.insert(0, str(feature), shown.index, allow_duplicates=True)
        page.grid("", shown)
