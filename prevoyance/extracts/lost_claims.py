"""Rejected claims and annuities that are still being paid: each is a reserve that no result holds."""

from collections.abc import Iterator

from prevoyance.base.text import Language, format_value
from prevoyance.base.warnings import Notice
from prevoyance.extracts.validator import Validator

OPEN_CLAIMS_REJECTED = "open_claims_rejected"
ANNUITIES_REJECTED = "annuities_rejected"
LOST_RESERVES = (OPEN_CLAIMS_REJECTED, ANNUITIES_REJECTED)
_WORDS = {
    "incapacity": {"en": ("in incapacity", "a day"), "fr": ("en incapacité", "par jour")},
    "invalidity": {"en": ("in invalidity", "a year"), "fr": ("en invalidité", "par an")},
    "annuity": {
        "en": ("rejected, with no reserve", "a year"),
        "fr": ("rejetée(s), sans provision", "par an"),
    },
}


def lost_claim_notices(validator: Validator) -> Iterator[Notice]:
    """Run on the merged claims, once every rule has."""
    if not validator.count("findings where severity = 'reject'"):
        return
    found = {state: rest for state, *rest in validator.execute("rules/claims_rejected_open").fetchall()}
    if states := [state for state in ("incapacity", "invalidity") if state in found]:
        count = sum(found[state][0] for state in states)
        en = "; ".join(_at_stake(state, *found[state], language="en") for state in states)
        fr = " ; ".join(_at_stake(state, *found[state], language="fr") for state in states)
        yield Notice(
            OPEN_CLAIMS_REJECTED,
            f"`claims`: {count:,} open claim{'s are' if count > 1 else ' is'} rejected, with no reserve: {en}. "
            "See the table `rejects`.",
            f"Extraction sinistres : {format_value(count, 'count', 'fr')} sinistre(s) en cours rejeté(s), sans "
            f"provision : {fr}. Voir la table `rejects`.",
        )
    if "unknown" in found:
        count = found["unknown"][0]
        yield Notice(
            "rejected_state_unknown",
            f"`claims`: the state of {count:,} rejected claim{'s' * (count > 1)} cannot be read. Any that is open "
            "has no reserve. See the table `rejects`.",
            f"Extraction sinistres : l'état de {format_value(count, 'count', 'fr')} sinistre(s) rejeté(s) est "
            "illisible. Ceux qui sont en cours n'ont pas de provision. Voir la table `rejects`.",
        )


def lost_annuity_notices(validator: Validator) -> Iterator[Notice]:
    (found,) = validator.execute("rules/annuities_rejected").fetchall()
    if found[0]:
        yield Notice(
            ANNUITIES_REJECTED,
            f"`annuities`: {_at_stake('annuity', *found, language='en')}. See the table `rejects`.",
            f"Rentes de conjoint et d'éducation : {_at_stake('annuity', *found, language='fr')}. "
            "Voir la table `rejects`.",
        )


def _at_stake(state: str, claims: int, benefits: float, without_benefit: int, *, language: Language) -> str:
    where, unit = _WORDS[state][language]
    count, lacking = (format_value(number, "count", language) for number in (claims, without_benefit))
    if without_benefit == claims:
        return f"{count} {where}, " + ("de montant inconnu" if language == "fr" else "for an unknown amount")
    amount = format_value(benefits, "amount", language)
    if language == "fr":
        return f"{count} {where}, pour {amount} {unit}" + f" ({lacking} sans montant)" * bool(without_benefit)
    return f"{count} {where}, for {amount} {unit}" + f" ({lacking} with no amount)" * bool(without_benefit)
