"""What the claim-by-claim reserves lack or had to assume, in words: each gap with its count and its amount."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.booking.position import Position
from prevoyance.booking.unreserved import REASONS
from prevoyance.disability.reserves import outputs
from prevoyance.stoppages.claims import terms_of
from prevoyance.stoppages.death import DeathCover
from prevoyance.stoppages.laws import DisabilityTables

_MOST_NAMED = 3
_FIRST_YEARS, _MOST_DEATHS_TO_EXITS = 5, 1.2
_NO_CAPITAL = Text(
    "No claim or contract gives a `death_capital`. Give it, with the two death tables; or write `death_capital = 0` "
    "under [reserves] if there is no death cover.",
    "Aucun sinistre ni contrat ne donne de `death_capital`. Renseignez-le, avec les deux tables de décès ; ou "
    "indiquez `death_capital = 0` sous [reserves] s'il n'y a pas de garantie décès.",
)
NO_ANNUITANT_TABLES = Text(
    "There are `annuities`, and no `annuitant_male` or `annuitant_female` under [tables] to value them on.",
    "L'extraction `annuities` est là, mais ni `annuitant_male` ni `annuitant_female` sous [tables] pour l'évaluer.",
)


def _counted(count: int, amount: float) -> tuple[Text, Text]:
    return (
        Text(format_value(count, "count"), format_value(count, "count", "fr")),
        Text(format_value(amount, "amount"), format_value(amount, "amount", "fr")),
    )


def death_cover_gap(position: Position, absent_tables: Sequence[str]) -> Text | None:
    """Why the death cover is missing from the total, or from a part of the claims."""
    capital = terms_of(position.claims, position.terms).death_capital
    is_unknown, is_due = np.isnan(capital), capital > 0
    if is_due.any() and absent_tables:
        (count, amount), keys = (
            _counted(is_due.sum(), capital[is_due].sum()),
            [f"`{key}`" for key in absent_tables],
        )
        return Text(
            f"Claims with a `death_capital`: {count.en}, for {amount.en} of capital. Give {' and '.join(keys)} under "
            "[tables] to value it.",
            f"Sinistres avec un `death_capital` : {count.fr}, pour {amount.fr} de capitaux. Renseignez "
            f"{' et '.join(keys)} sous [tables] pour les évaluer.",
        )
    if not is_unknown.any():
        return None
    if np.isnan(position.ledger.terms.death_capital).all():
        return _NO_CAPITAL
    count, first = _counted(is_unknown.sum(), 0)[0], position.claims.claim_id[is_unknown.argmax()]
    return Text(
        f"Claims in payment with no `death_capital`: {count.en}, the first being {first}. Give theirs, or 0 where "
        "there is no death cover.",
        f"Sinistres en cours sans `death_capital` : {count.fr}, dont {first}. Renseignez-le, ou indiquez 0 s'il n'y "
        "a pas de garantie décès.",
    )


def about_death_tables(position: Position) -> Iterator[Notice]:
    death, claims = position.death, position.claims
    if death is None:
        return
    age, is_due = claims.entry_age.astype(int), terms_of(claims, position.terms).death_capital > 0
    spans = [table.ages[[0, -1]] for table in (death.incapacity, death.invalidity)]
    first, last = np.array(spans)[claims.is_invalidity * 1].T
    if count := int((is_due & ((age < first) | (age > last))).sum()):
        incapacity, invalidity = (f"{low}-{high}" for low, high in spans)
        yield Notice(
            "ages_outside_death_tables",
            f"Claims with an entry age outside the death tables, valued on the edge row: {count} (incapacity "
            f"{incapacity}, invalidity {invalidity}).",
            f"Sinistres dont l'âge d'entrée sort des tables de décès, évalués sur la ligne la plus proche : {count} "
            f"(incapacité {incapacity}, invalidité {invalidity}).",
        )
    if pair := _swapped_death_tables(death, position.tables):
        yield Notice(
            "death_tables_in_doubt",
            f"{pair.en} do not fit together. Check that they are not swapped.",
            f"{pair.fr} ne sont pas cohérentes entre elles. Vérifiez qu'elles ne sont pas interverties.",
        )
    if cells := death.incapacity.rises + death.invalidity.rises:
        yield Notice(
            "death_table_rises",
            f"Cells in which the survivors of a death table rise, read as no death: {cells}.",
            f"Cases où les survivants d'une table de décès remontent, lues comme sans décès : {cells}.",
        )


def unreserved_gap(unreserved: pd.DataFrame) -> Text | None:
    """The claims without a reserve that did not simply end."""
    doubts = unreserved[unreserved["is_in_doubt"]]
    if doubts.empty:
        return None
    count, amount = _counted(len(doubts), doubts["yearly_benefit"].sum())
    reasons = doubts["reason"].value_counts().items()
    en, fr = zip(
        *(
            (f"{REASONS[str(why)].en.lower()}: {n:,}", f"{REASONS[str(why)].fr.lower()} : {n}")
            for why, n in reasons
        ),
        strict=True,
    )
    return Text(
        f"Claims that are open or still paid, and have no reserve: {count.en}, for {amount.en} of benefits a year "
        f"({'; '.join(en)}). They are listed in `{outputs.UNRESERVED.name}`. Give them their `end_age` or "
        "`is_lifetime`, their amount, or the date on which they ended.",
        f"Sinistres ouverts ou encore réglés, sans provision : {count.fr}, pour {amount.fr} de prestations annuelles "
        f"({' ; '.join(fr)}). Ils figurent dans `{outputs.UNRESERVED.name}`. Donnez-leur un `end_age` ou "
        "`is_lifetime`, un montant, ou leur date de fin.",
    )


def about_missing_contracts(
    contract_id: pd.Index | pd.Series, contract_row: np.ndarray, reserve: FloatArray, what: Text
) -> Iterator[Notice]:
    """Where there are contracts: the reserved claims, annuities or lines that no row of them holds."""
    rows = (contract_row < 0) & (reserve > 0)
    if rows.any():
        count, amount = _counted(rows.sum(), reserve[rows].sum())
        ids = (
            pd.Series(reserve[rows])
            .groupby(np.asarray(contract_id[rows], dtype=object))
            .sum()
            .nlargest(_MOST_NAMED)
        )
        named = ", ".join(f"`{name}`" for name in ids.index)
        en, fr = (
            (f"mostly of {named}", f"surtout de {named}") if named else ("with no contract", "sans contrat")
        )
        yield Notice(
            "no_contract_row",
            f"{what.en} whose contract and date of occurrence match no row of `contracts`: {count.en}, {en}. They "
            f"take the terms of [reserves], and hold {amount.en} of reserves.",
            f"{what.fr} dont le contrat et la survenance ne correspondent à aucune ligne de `contracts` : "
            f"{count.fr}, {fr}. Les conditions de [reserves] s'appliquent, pour {amount.fr} de provisions.",
        )


def about_layers(position: Position) -> Iterator[Notice]:
    own = terms_of(position.claims, position.terms)
    if count := int((~own.has_layer & ~np.isnan(own.limit)).sum()):
        yield Notice(
            "limit_without_priority",
            f"Claims in payment with a `limit` and no `priority`, and so no per-head layer: {count}. To cede from the "
            "first euro, give a `priority` of 0.",
            f"Sinistres en cours avec une `limit` sans `priority`, donc sans excédent par tête : {count}. Pour céder "
            "au premier euro, indiquez une `priority` de 0.",
        )


def about_annuitant_tables(tables: pd.DataFrame) -> Iterator[Notice]:
    """Men who outlive women point to tables given the wrong way round."""
    alive = tables.pivot_table("lx", "age", "sex").reindex(index=[60, 90], columns=["M", "F"])
    men, women = alive.loc[90] / alive.loc[60]
    if men > women:
        yield Notice(
            "annuitant_tables_in_doubt",
            "Men live longer in `annuitant_male` than women in `annuitant_female`. Check that they are not swapped.",
            "Les hommes d'`annuitant_male` vivent plus longtemps que les femmes d'`annuitant_female`. Vérifiez que "
            "les deux tables ne sont pas interverties.",
        )


def _swapped_death_tables(death: DeathCover, tables: DisabilityTables) -> Text | None:
    """An invalidity table's rows end at retirement, and in its first years recoveries add to the deaths."""
    is_ragged = [np.isnan(table.survivors).any() for table in (death.incapacity, death.invalidity)]
    if is_ragged == [True, False]:
        return Text(
            "`death_in_incapacity` and `death_in_invalidity`",
            "`death_in_incapacity` et `death_in_invalidity`",
        )
    exits = 1 - tables.invalidity_rates(tables.invalidity_ages, _FIRST_YEARS)
    deaths = death.invalidity.rates_ahead(tables.invalidity_ages, 0, _FIRST_YEARS)
    if deaths.sum() > _MOST_DEATHS_TO_EXITS * exits.sum() > 0:
        return Text("`invalidity` and `death_in_invalidity`", "`invalidity` et `death_in_invalidity`")
    return None
