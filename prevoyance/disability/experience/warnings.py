"""What a reader must know before relying on the experience tables."""

from collections.abc import Iterator, Sequence

import numpy as np

from prevoyance.base.dates import LAST_DAY, LAST_MONTH, month_end, month_of
from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.disability.experience.calibration import Calibration
from prevoyance.disability.experience.laws import PASSAGE, Law
from prevoyance.disability.experience.outputs import EXIT_LABELS
from prevoyance.disability.experience.reference import Reference
from prevoyance.stoppages.observations import CENSORED, Observations
from prevoyance.survival import kaplan_meier

IMPLAUSIBLE_FACTOR = 10
USUAL_SURVIVAL = 0.04
"""The order of magnitude of survival at 12 months in French market tables, for runs without a reference."""
_DAYS = np.arange(LAST_DAY + 1)
_FEW_AT_RISK = 100
_THIN_START_FACTOR = 5
_THIN_SHARE = 0.2
_FEW_EXITS = 1_000

NO_INVALIDITY_TABLE = Notice(
    "experience_no_invalidity_table",
    "Too few annuities end before retirement (invalidity_end_date), so there is no experience table for "
    "staying in invalidity.",
    "Trop peu de rentes cessent avant la retraite (invalidity_end_date) : il n'y a pas de table "
    "d'expérience de maintien en invalidité.",
)


def implausible_survival(whole: Calibration) -> Iterator[Notice]:
    """Survival at 12 months, or at the last month end observed, is ten times too low or too high."""
    summary, curve = whole.summary.iloc[0], whole.curve.set_index("month")
    has_emptied = curve["survival"].iloc[-1] == 0
    month = 12 if has_emptied else min(12, int(month_of(summary["last_day"] + 1)) - 1)
    if month_end(month) <= summary["from_day"]:
        return
    survival, upper, expected = curve.loc[month, ["survival", "survival_upper", "reference_survival"]]
    if np.isnan(expected):
        if upper >= USUAL_SURVIVAL / IMPLAUSIBLE_FACTOR:
            return
        against = (
            "a few percent at 12 months in French market tables",
            "quelques pour cent à 12 mois d'ordinaire",
        )
    elif expected / IMPLAUSIBLE_FACTOR <= survival <= expected * IMPLAUSIBLE_FACTOR:
        return
    else:
        against = (
            f"{format_value(expected, 'share')} under the reference table",
            f"{format_value(expected, 'share', 'fr')} selon la table de référence",
        )
    yield Notice(
        "implausible_experience",
        f"{format_value(survival, 'share')} of claims are still in incapacity at month {month}, against "
        f"{against[0]}. Likely causes: (1) a wrongly mapped start date, such as benefit_start_date holding the "
        "start of the last payment period, or a deductible left unmapped; (2) one row per payment period, read as "
        "one per claim; (3) an extract of closed claims only, or of open ones only; (4) a missing window_start; "
        "(5) wrong exit_reason codes; (6) too few claims. Do not use these tables until it is explained.",
        f"{format_value(survival, 'share', 'fr')} des sinistres sont encore en incapacité au mois {month}, contre "
        f"{against[1]}. Causes probables : (1) une date de début mal associée, par exemple un benefit_start_date "
        "qui porte le début de la dernière période indemnisée, ou une franchise omise ; (2) une ligne par période "
        "lue comme une ligne par sinistre ; (3) une extraction des seuls sinistres clos, ou des seuls ouverts ; "
        "(4) un window_start manquant ; (5) des codes exit_reason erronés ; (6) trop peu de sinistres. "
        "N'utilisez pas ces tables avant de l'avoir expliqué.",
    )


def missing_open_claims(observed: Observations) -> Iterator[Notice]:
    """No claim is open, though many of those that occurred should have outlasted the last exit."""
    if (observed.cause == CENSORED).any():
        return
    survival = kaplan_meier(observed.counts()).at(_DAYS).survival
    elapsed = np.minimum((observed.last_date.max() - observed.occurrence).astype(np.int64) + 1, LAST_DAY)
    entering = survival[observed.entry]
    if (survival[elapsed] / np.where(entering > 0, entering, 1)).sum() > IMPLAUSIBLE_FACTOR:
        yield Notice(
            "experience_no_open_claim",
            "No claim is open, though the latest are recent. An extract of closed claims alone lacks the "
            "longest ones, so the curves are too low. Add the open claims, or map their code to `open` in "
            "values.exit_reason.",
            "Aucun sinistre n'est ouvert, alors que les derniers sont récents. Une extraction des seuls "
            "sinistres clos omet les plus longs : les courbes sont trop basses. Ajoutez les sinistres ouverts, "
            "ou associez leur code à `open` dans values.exit_reason.",
        )


def portfolio_notices(whole: Calibration, reference: Reference) -> Iterator[Notice]:
    """The warnings on the whole portfolio's curve and tables."""
    assert whole.incapacity is not None
    has_reference = reference.incapacity is not None
    if not has_reference:
        yield Notice(
            "experience_no_reference",
            "[tables] gives no incapacity table: there is no actual over expected, and thin cells rest on "
            "the graduation alone.",
            "[tables] ne donne pas de table de maintien en incapacité : il n'y a pas de rapport observé / "
            "attendu, et les cases peu fournies ne reposent que sur le lissage.",
        )
    yield from _late_start(whole, has_reference)
    yield from _early_end(whole.incapacity, has_reference)
    yield from _thin(whole.incapacity, has_reference)
    if not whole.incapacity.cells.events[PASSAGE].any():
        yield Notice(
            "experience_no_passage",
            "No claim passes to invalidity, so the passage table rests on no passage. If there are some, map "
            "their code to `invalidity` in values.exit_reason.",
            "Aucun sinistre ne passe en invalidité : la table de passage ne repose sur aucun passage. S'il y "
            "en a, associez leur code à `invalidity` dans values.exit_reason.",
        )
    if whole.invalidity is not None:
        yield from _short_annuities(whole.invalidity, reference.invalidity is not None)
    for law in filter(None, (whole.incapacity, whole.invalidity)):
        for name, surface in zip(law.cells.clock.exits, law.surfaces, strict=True):
            label = EXIT_LABELS[name]
            yield from (
                Notice(n.code, f"{label.en}: {n.en}", f"{label.fr} : {n.fr}") for n in surface.notices
            )


def segment_notices(
    whole: Calibration, segments: Sequence[Calibration], empty: Sequence[str]
) -> Iterator[Notice]:
    """One warning for each thing that some segments have in common."""
    start = whole.summary["from_day"].item()
    if later := [
        f"{found.segment} ({day})" for found in segments if (day := found.summary["from_day"].item()) > start
    ]:
        yield Notice(
            "experience_segments_conditional",
            "Some segments have nobody at risk at first. Their curves are conditional on the day shown, and "
            f"their tables take the portfolio's rates before it: {_some(later)}.",
            "Certains segments n'ont personne sous risque au début. Leurs courbes sont conditionnelles au jour "
            f"indiqué, et leurs tables reprennent avant lui les taux du portefeuille : {_some(later)}.",
        )
    if empty:
        yield Notice(
            "experience_segments_empty",
            f"No claim is ever at risk in these segments, which are left out: {_some(empty)}.",
            f"Aucun sinistre n'est sous risque dans ces segments, qui sont écartés : {_some(empty)}.",
        )
    if replaced := [
        found.segment
        for found in segments
        for law in filter(None, (found.incapacity, found.invalidity))
        if any(notice.code == "graduation_replaced" for surface in law.surfaces for notice in surface.notices)
    ]:
        yield Notice(
            "graduation_replaced",
            "The chosen graduation cannot be fitted to every exit of these segments; the Poisson "
            f"Whittaker-Henderson with first differences stands in: {_some(replaced)}.",
            "Le lissage choisi ne s'ajuste pas à toutes les sorties de ces segments ; il est remplacé par "
            f"Whittaker-Henderson (Poisson) en différences premières : {_some(replaced)}.",
        )


def _late_start(whole: Calibration, has_reference: bool) -> Iterator[Notice]:
    day, first = (int(whole.summary[column].item()) for column in ("from_day", "first_at_risk"))
    if day > 0:
        en, fr = (
            ("take the reference rates", "reprennent les taux de référence")
            if has_reference
            else ("show no exit", "ne comptent aucune sortie")
        )
        yield Notice(
            "experience_conditional",
            f"Nobody, or too few, is at risk up to day {day}, as under a deductible. The curves are conditional "
            f"on outlasting that day, and start in month {month_of(day + 1)}; before it the tables {en}.",
            f"Personne, ou presque, n'est sous risque jusqu'au jour {day}, comme sous une franchise. Les courbes "
            f"sont conditionnelles au dépassement de ce jour et commencent au mois {month_of(day + 1)} ; avant "
            f"lui, les tables {fr}.",
        )
    if first < min(_FEW_AT_RISK, whole.curve["at_risk"].max() / _THIN_START_FACTOR):
        yield Notice(
            "experience_thin_start",
            f"Only {first} claim(s) are at risk on day {day + 1}, and the level of the whole curve rests on them. "
            "Raise min_at_risk to start where the data does.",
            f"Il n'y a que {first} sinistre(s) sous risque au jour {day + 1}, et le niveau de toute la courbe en "
            "dépend. Augmentez min_at_risk pour commencer avec les données.",
        )


def _early_end(law: Law, has_reference: bool) -> Iterator[Notice]:
    last = int(np.flatnonzero(law.cells.exposure.any(axis=0))[-1]) + 1
    if last < LAST_MONTH:
        en, fr = _beyond(has_reference)
        yield Notice(
            "experience_tail_unobserved",
            f"Nobody is at risk after month {last}. From there the curves stay level, and the tables {en}.",
            f"Personne n'est sous risque après le mois {last}. Au-delà, les courbes restent constantes et les "
            f"tables {fr}.",
        )


def _short_annuities(law: Law, has_reference: bool) -> Iterator[Notice]:
    years, ends = int(np.flatnonzero(law.cells.exposure.any(axis=0))[-1]) + 1, int(law.cells.events.sum())
    if years < law.cells.clock.periods // 2:
        en, fr = _beyond(has_reference)
        yield Notice(
            "experience_invalidity_extrapolated",
            f"The invalidity table rests on {ends} annuity end(s) over the first {years} year(s). Later years {en}.",
            f"La table de maintien en invalidité repose sur {ends} fin(s) de rente, sur {years} année(s) "
            f"d'ancienneté. Les années suivantes {fr}.",
        )


def _thin(law: Law, has_reference: bool) -> Iterator[Notice]:
    exits, exposure = int(law.cells.events.sum()), law.cells.exposure
    # Each month counts alike: reserves depend on the late ones, where exposure is least.
    months = exposure.any(axis=0) & (law.cells.observed_share == 1)
    if has_reference and months.any():
        other, passage = (
            1 - np.average(weight[:, months], axis=0, weights=exposure[:, months]).mean()
            for weight in law.weight[[0, PASSAGE]]
        )
        if max(other, passage) > _THIN_SHARE:
            yield Notice(
                "experience_thin_data",
                f"With {exits:,} exits the tables lean on the reference: over the months observed it weighs "
                f"{other:.0%} of the recovery rates and {passage:.0%} of the passage rates.",
                f"Avec {format_value(exits, 'count', 'fr')} sorties, les tables s'appuient sur la référence : sur "
                f"les mois observés, elle pèse {100 * other:.0f} % des taux de reprise et {100 * passage:.0f} % "
                "des taux de passage.",
            )
    elif not has_reference and exits < _FEW_EXITS:
        yield Notice(
            "experience_thin_data",
            f"The tables rest on {exits} exit(s) only, so late months are very uncertain. Give reference tables "
            "in [tables] for them to lean on.",
            f"Les tables ne reposent que sur {exits} sortie(s) : les derniers mois sont très incertains. Donnez "
            "dans [tables] des tables de référence sur lesquelles s'appuyer.",
        )


def _beyond(has_reference: bool) -> tuple[str, str]:
    if has_reference:
        return "take the reference rates", "reprennent les taux de référence"
    return (
        "keep the last rates observed, which can make reserves far too low: give reference tables in [tables]",
        "gardent les derniers taux observés, ce qui peut fortement sous-estimer les provisions : donnez des "
        "tables de référence dans [tables]",
    )


def _some(names: Sequence[str], most: int = 8) -> str:
    return "; ".join(names[:most]) + (f" (+{len(names) - most})" if len(names) > most else "")
