"""Signs that sound rows are not the whole truth: an old file, a missing delivery, a misread column."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import pairwise

from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.extracts.outputs import EXTRACT_LABELS
from prevoyance.extracts.validator import Validator

_YEAR = timedelta(366)
_HARMLESS_SILENCE = timedelta(21)
_FEWEST_DAYS = 12
"""With fewer days of activity in a year, an extract has no usual pace."""
_FEWEST_DROPOUTS = 10
_MOST_CARE_DROPPED = 0.1


def plausibility_notices(validator: Validator) -> Iterator[Notice]:
    """Warnings on the kept rows, once every rule has run."""
    if validator.plan.extract.name == "claims":
        yield from _stale(validator, "rules/plausibility_claim_days")
        if "snapshot_date" in validator.plan.names:
            yield from _incomplete_snapshot(validator)
    elif validator.plan.extract.name == "payments":
        yield from _stale(validator, "rules/plausibility_payment_days")
        yield from _instalments(validator)
    elif validator.plan.extract.name == "care_lives":
        yield from _stale(validator, "rules/plausibility_care_days")
        yield from _care_dates_dropped(validator)


def untold_annuities(validator: Validator) -> Iterator[Notice]:
    validator.execute("rules/payments_annuities", into="found")
    if count := validator.count("found"):
        yield Notice(
            "annuities_not_told_apart",
            f"`payments` has no `guarantee`, and {count:,} of its rows are annuities by their dates. Late claims "
            'project them with the daily benefits. Map `guarantee`, or add guarantee = "null" to `derive` to have '
            "the dates tell them apart.",
            f"Extraction règlements : sans `guarantee`, {format_value(count, 'count', 'fr')} lignes sont des rentes "
            "d'après leurs dates. Les tardifs les projettent avec les indemnités journalières. Indiquez `guarantee`, "
            'ou ajoutez guarantee = "null" à `derive` pour que les dates les distinguent.',
        )


def is_stale(days: list[date], as_of: date) -> bool:
    """Whether the silence after these sorted days is over a year, or half as long again as any in their last year."""
    silence = as_of - days[-1]
    recent = [day for day in days if day > days[-1] - _YEAR]
    if len(recent) < _FEWEST_DAYS:
        return silence > _YEAR
    longest = max(later - earlier for earlier, later in pairwise(recent))
    return silence > min(max(_HARMLESS_SILENCE, 1.5 * longest), _YEAR)


def _stale(validator: Validator, query: str) -> Iterator[Notice]:
    name, as_of = validator.plan.extract.name, validator.plan.as_of
    days = [day for (day,) in validator.execute(query).fetchall()]
    if days and is_stale(days, as_of):
        last, silence = days[-1], (as_of - days[-1]).days
        yield Notice(
            "stale_extract",
            f"`{name}`: nothing is new after {last}, {silence} days before the as-of date, which is not this "
            "extract's usual pace. If the file is an old one, the reserves are wrong: check it, and `as_of`.",
            f"Extraction {EXTRACT_LABELS[name].fr} : rien de nouveau après le {last:%d/%m/%Y}, {silence} jours "
            "avant l'arrêté, ce qui n'est pas son rythme habituel. Si le fichier est ancien, les provisions "
            "sont fausses : vérifiez-le, ainsi que `as_of`.",
        )


def _incomplete_snapshot(validator: Validator) -> Iterator[Notice]:
    """Over twice as many open claims leave at one of the last three snapshots as at any of the year before."""
    months = validator.execute("rules/plausibility_dropouts").fetchall()[:-1]
    for place in range(max(len(months) - 3, 1), len(months)):
        month, count = months[place]
        usual = max(dropouts for _, dropouts in months[max(place - 12, 0) : place])
        if count >= _FEWEST_DROPOUTS and count > 2 * usual:
            yield Notice(
                "snapshot_incomplete",
                f"`claims`: {count:,} claims open in the snapshot of {month:%Y-%m} are in no later one, against at "
                f"most {usual:,} in the months before. They are closed, with no reserve. Check that every "
                "administrator's files reach the latest month.",
                f"Extraction sinistres : {format_value(count, 'count', 'fr')} sinistres en cours dans l'image de "
                f"{month:%m/%Y} ne figurent dans aucune des suivantes, contre au plus "
                f"{format_value(usual, 'count', 'fr')} les mois précédents. Ils sont clos, sans provision. Vérifiez "
                "que les fichiers de chaque gestionnaire vont jusqu'au dernier mois.",
            )


def _care_dates_dropped(validator: Validator) -> Iterator[Notice]:
    dropped, left = validator.execute("rules/plausibility_care_dates").fetchall()[0]
    if dropped > _MOST_CARE_DROPPED * (dropped + left):
        share = dropped / (dropped + left)
        yield Notice(
            "care_dates_dropped",
            f"`care_lives`: {format_value(share, 'share')} of the entries into care come on or after the end of "
            "cover and are dropped, with their annuities. `end_date` must be a death or a lapse, not the end of "
            "the premiums. See the table `corrections`.",
            f"Extraction adhérents dépendance : {format_value(share, 'share', 'fr')} des entrées en dépendance "
            "tombent à la fin de la garantie ou après, et sont ignorées avec leurs rentes. `end_date` doit être un "
            "décès ou une résiliation, non la fin des cotisations. Voir la table `corrections`.",
        )


def _instalments(validator: Validator) -> Iterator[Notice]:
    count, amount = validator.execute("rules/plausibility_instalments").fetchall()[0]
    if count:
        yield Notice(
            "identical_payments",
            f"`payments`: identical rows with no benefit period all count, as equal instalments ({count:,} "
            f"repeated, for {format_value(amount, 'amount')}). If they are duplicates, set "
            '`merge_identical_payments = "always"` under [validation].',
            "Extraction règlements : les lignes identiques sans période indemnisée comptent toutes, comme des "
            f"échéances égales ({format_value(count, 'count', 'fr')} répétée(s), pour "
            f"{format_value(amount, 'amount', 'fr')}). S'il s'agit de doublons, fixez "
            '`merge_identical_payments = "always"` sous [validation].',
        )
