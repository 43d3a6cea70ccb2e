"""The warnings of `[reserves]`: what was skipped or assumed for want of an input, and what looks wrong."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.base.arrays import FloatArray
from prevoyance.base.text import format_value
from prevoyance.base.warnings import Notice
from prevoyance.disability.reserves import outputs
from prevoyance.stoppages.claims import OpenClaims
from prevoyance.stoppages.ledger import ClaimLedger
from prevoyance.stoppages.terms import BenefitTerms

_HIGHEST_USUAL_RATE = 0.045
_SKIPPED = {
    "regulatory": Notice(
        "regulatory_basis_skipped",
        "There is no regulatory basis: it needs `incapacity` and `passage` under [tables].",
        "Pas de base réglementaire : il faut `incapacity` et `passage` sous [tables].",
    ),
    "experience": Notice(
        "experience_basis_skipped",
        "There is no experience basis: it needs the tables that an [experience] section builds.",
        "Pas de base d'expérience : il faut les tables que construit une section [experience].",
    ),
    "best_estimate": Notice(
        "best_estimate_skipped",
        "There is no best-estimate basis: it needs `curve` under [tables].",
        "Pas de meilleure estimation : il faut `curve` sous [tables].",
    ),
}
_ZERO_RATE = Notice(
    "reserves_not_discounted",
    "The technical rate is 0, its default: the regulatory and experience reserves are not discounted. Give "
    "yours as `rate` under [reserves].",
    "Le taux technique est nul, sa valeur par défaut : les provisions des bases réglementaire et d'expérience "
    "ne sont pas actualisées. Indiquez le vôtre dans `rate`, sous [reserves].",
)
_NO_END_DATES = Notice(
    "invalidity_ends_unknown",
    "The claims have no `invalidity_end_date`: every claim that passed to invalidity is taken as still in "
    "payment, up to the end age.",
    "Les sinistres n'ont pas de `invalidity_end_date` : tout sinistre passé en invalidité est supposé en "
    "cours de service, jusqu'à l'âge de fin.",
)


def about_dormant_claims(dormant: pd.DataFrame, limit: int) -> Iterator[Notice]:
    """`dormant` holds the claims in payment with more than `limit` days unpaid."""
    if len(dormant):
        held = dormant["total"].sum() + dormant["benefits_due"].sum()
        yield Notice(
            "dormant_claims",
            f"Claims in payment with more than {limit} days unpaid: {len(dormant)}. They hold "
            f"{format_value(held, 'amount')} of reserves and benefits due; check in "
            f"`{outputs.DORMANT.name}` whether they should be closed.",
            f"Sinistres en cours avec plus de {limit} jours non réglés : {len(dormant)}. Ils portent "
            f"{format_value(held, 'amount', 'fr')} de PM et de PSAP ; vérifiez dans "
            f"`{outputs.DORMANT.name}` s'il faut les clore.",
        )


def about_bases(built: Collection[str]) -> Iterator[Notice]:
    yield from (notice for name, notice in _SKIPPED.items() if name not in built)


def about_end_dates(
    ledger: ClaimLedger, claims: OpenClaims, terms: BenefitTerms, has_end_dates: bool
) -> Iterator[Notice]:
    """Annuities whose end is unknown, or known and not taken into account."""
    if not has_end_dates and (ledger.in_invalidity & ~ledger.is_overdue).any():
        yield _NO_END_DATES
    contractual = replace(terms, contractual_end_dates=True)
    months_ignored = claims.annuity_months(terms) - claims.annuity_months(contractual)
    if count := int((months_ignored > 1).sum()):
        yield Notice(
            "future_end_dates_ignored",
            "Annuities reserved up to the end age despite an earlier `invalidity_end_date` that lies "
            f"after the valuation date: {count}. If those dates are terms of the contract, set "
            "`contractual_end_dates = true`.",
            "Rentes provisionnées jusqu'à l'âge de fin malgré une `invalidity_end_date` plus proche, "
            f"postérieure à la date d'arrêté : {count}. Si ces dates sont contractuelles, indiquez "
            "`contractual_end_dates = true`.",
        )


def about_rates(rates: FloatArray, default: float) -> Iterator[Notice]:
    """The default rate of 0, if a claim takes it, and a rate that looks like a percentage."""
    rates = rates if len(rates) else np.array([default])
    rate = rates[np.abs(rates).argmax()]
    if default == 0 and (rates == 0).any():
        yield _ZERO_RATE
    if abs(rate) > _HIGHEST_USUAL_RATE:
        yield Notice(
            "rate_unusual",
            f"Reserves are discounted at {format_value(rate, 'share')} a year. `rate` is a fraction: if you meant "
            f"{rate:g}%, write {rate / 100:g}.",
            f"Les provisions sont actualisées à {format_value(rate, 'share', 'fr')} par an. `rate` est une "
            f"fraction : pour {format_value(rate / 100, 'share', 'fr')}, indiquez {rate / 100:g}.",
        )
