"""Signs that the extract is not what the closing file says it is, so that every curve is wrong."""

from collections.abc import Iterator

import numpy as np

from prevoyance.base.dates import LAST_DAY, month_end, month_of
from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.disability.experience.calibration import Calibration
from prevoyance.stoppages.observations import CENSORED, Observations
from prevoyance.survival import kaplan_meier

IMPLAUSIBLE_FACTOR = 10
USUAL_SURVIVAL = 0.04
"""The order of magnitude of survival at 12 months in French market tables, for runs without a reference."""
_DAYS = np.arange(LAST_DAY + 1)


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
