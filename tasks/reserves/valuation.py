"""Tasks of `[reserves]`, and the best-estimate valuation that other studies build on."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prevoyance.base.dates import calendar_year
from prevoyance.base.errors import DataError
from prevoyance.base.outputs import ResultTable
from prevoyance.base.text import Text, format_value
from prevoyance.base.warnings import Notice
from prevoyance.disability.reserves import analysis, outputs
from prevoyance.disability.reserves.settings import ReservesSettings
from prevoyance.stoppages.ledger import STATES, ClaimLedger
from prevoyance.stoppages.projection import PARTS, BenefitTerms, OpenClaims
from prevoyance.stoppages.settings import RATE, TERMS
from prevoyance.stoppages.valuation import Valuation
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.inputs import BASIS_TABLES, Basis, current_ledger, read_bases, read_ledger

_AMOUNTS = [*PARTS, "total"]
_HIGHEST_USUAL_RATE = 0.045


def best_estimate(run: Run) -> Valuation:
    """The claims in payment on our tables where there are some, and on the curve or else the flat rate."""
    terms, ledger = run.settings(TERMS), read_ledger(run, run.as_of)
    bases = read_bases(run, run.settings(RATE), terms.invalidity_end_age)
    claims = ledger.open_claims(ledger.state(terms.invalidity_end_age) > 0)
    return _valuation(claims, list(bases.values())[-1], terms, ledger.notices(terms.invalidity_end_age))


@step(
    settings=[ReservesSettings],
    reads=["claims", "spells", "payments", INPUT_COLUMNS, *BASIS_TABLES],
    writes=[
        outputs.CLAIM_RESERVES,
        outputs.BY_ORIGIN,
        outputs.BY_BASIS,
        outputs.BENEFITS_DUE,
        outputs.DORMANT,
    ],
)
def reserve_claims(run: Run) -> None:
    """Reserve each claim on each basis, with its benefits due, and book one basis."""
    settings, ledger = run.settings(ReservesSettings), current_ledger(run)
    rows = ledger.state(settings.invalidity_end_age) > 0
    valuations = _valuations(run, ledger.open_claims(rows))
    first, *_ = valuations
    booked = settings.booked_basis or first
    if booked not in valuations:
        raise DataError(f"The {booked} basis cannot be booked: its tables could not be built. Book another.")
    by_claim = {name: _claim_reserves(valuation) for name, valuation in valuations.items()}
    due = ledger.benefits_due(settings.invalidity_end_age, settings.dormant_after_days)

    run.write(outputs.CLAIM_RESERVES, _stacked(by_claim))
    run.write(
        outputs.BY_ORIGIN,
        _stacked({name: _by_origin(ledger, rows, due, by_claim[name]) for name in by_claim}),
    )
    totals = {name: _totals(valuations[name], by_claim[name]) for name in by_claim}
    run.write(
        outputs.BY_BASIS,
        _stacked(totals).assign(benefits_due=due.sum(), is_booked=[name == booked for name in totals]),
    )
    reserve = np.zeros(len(ledger))
    reserve[rows] = by_claim[booked]["total"]
    _list_unpaid(run, ledger, due, reserve)
    run.warn(*ledger.notices(settings.invalidity_end_age), *_input_notices(run, ledger, valuations))
    run.warn(*(notice for valuation in valuations.values() for notice in valuation.notices))
    run.warn(*_rate_notices(settings.rate))


@step(
    settings=[ReservesSettings],
    reads=["claims", *BASIS_TABLES],
    writes=[outputs.CASH_FLOWS, outputs.MODEL_POINTS, outputs.SENSITIVITIES, outputs.FACTORS],
)
def analyse_reserves(run: Run) -> None:
    """Cash flows by year, model points, sensitivities and factors, on each basis."""
    settings, ledger = run.settings(ReservesSettings), read_ledger(run, run.as_of)
    in_payment = _valuations(run, ledger.open_claims(ledger.state(settings.invalidity_end_age) > 0))

    def publish(table: ResultTable, view: Callable[..., pd.DataFrame], *options: object) -> None:
        run.write(
            table, _stacked({name: view(valuation, *options) for name, valuation in in_payment.items()})
        )

    publish(outputs.CASH_FLOWS, Valuation.run_off)
    publish(
        outputs.MODEL_POINTS, analysis.model_points, settings.model_point_years, settings.model_point_months
    )
    publish(outputs.SENSITIVITIES, analysis.sensitivities, settings.rate_shifts, settings.end_age_shifts)
    publish(outputs.FACTORS, analysis.factor_grid)


@step(reads=[outputs.BY_BASIS])
def book_reserves(run: Run) -> None:
    """Carry the booked basis to the headline figures and to the summary of reserves."""
    by_basis = run.read(outputs.BY_BASIS.name).set_index("basis")
    name = by_basis["is_booked"].idxmax()
    booked, basis = by_basis.loc[name], outputs.BASES[name]
    reserve = Text(
        f"Disability reserves (PM), {basis.en.lower()} basis", f"PM arrêt de travail, base {basis.fr.lower()}"
    )
    due = Text("Benefits due and unpaid (PSAP)", "Prestations dues et non réglées (PSAP)")
    run.provision("claim_reserves", reserve, booked["total"], covers={"reported_stoppages"})
    run.provision("benefits_due", due, booked["benefits_due"], covers={"reported_stoppages"})
    run.headline(
        "claims_in_payment", Text("Claims in payment", "Sinistres en cours"), booked["claims"], "count"
    )
    run.headline("booked_reserve", reserve, booked["total"], "amount")
    run.headline("benefits_due", due, booked["benefits_due"], "amount")
    if name != "best_estimate" and "best_estimate" in by_basis.index:
        label = Text("Disability reserves, best estimate", "PM arrêt de travail, meilleure estimation")
        run.headline("best_estimate", label, by_basis.loc["best_estimate", "total"], "amount")


def _valuation(
    claims: OpenClaims, basis: Basis, terms: BenefitTerms, notices: tuple[Notice, ...] = ()
) -> Valuation:
    ages = analysis.age_notices(claims, basis.tables, terms.invalidity_end_age, basis.tables_name)
    return Valuation(claims, basis.tables, terms, basis.discount, notices + basis.notices + ages)


def _valuations(run: Run, claims: OpenClaims) -> dict[str, Valuation]:
    settings = run.settings(ReservesSettings)
    bases = read_bases(run, settings.rate, settings.invalidity_end_age)
    return {name: _valuation(claims, basis, settings.terms) for name, basis in bases.items()}


def _stacked(by_basis: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame.assign(basis=name) for name, frame in by_basis.items()], ignore_index=True)


def _claim_reserves(valuation: Valuation) -> pd.DataFrame:
    claims = valuation.claims
    return valuation.reserves().assign(
        claim_id=claims.claim_id,
        state=analysis.state_names(claims),
        entry_age=claims.entry_age,
        elapsed_months=claims.elapsed_months,
    )


def _by_origin(
    ledger: ClaimLedger, rows: np.ndarray, due: np.ndarray, reserves: pd.DataFrame
) -> pd.DataFrame:
    origin = calendar_year(ledger.occurrence)
    reserved = reserves[_AMOUNTS].assign(origin=origin[rows], claims=1)
    unpaid = pd.DataFrame({"origin": origin[due > 0], "benefits_due": due[due > 0]})
    return pd.concat([reserved, unpaid]).groupby("origin", as_index=False).sum().astype({"claims": int})


def _totals(valuation: Valuation, reserves: pd.DataFrame) -> pd.DataFrame:
    flows, loading = valuation.projection().cash_flows(), valuation.terms.expense_loading
    sums, discounted = reserves[_AMOUNTS].sum(), flows.total * valuation.discount.factors(flows.years)
    return pd.DataFrame([sums]).assign(
        claims=len(reserves),
        expenses=sums["total"] * loading / (1 + loading),
        undiscounted=flows.total.sum(),
        duration_years=(discounted * flows.years).sum() / sums["total"] if sums["total"] else np.nan,
    )


def _list_unpaid(run: Run, ledger: ClaimLedger, due: np.ndarray, reserve: np.ndarray) -> None:
    """Publish the claims with benefits due, and among them the dormant ones."""
    settings = run.settings(ReservesSettings)
    end_age, limit = settings.invalidity_end_age, settings.dormant_after_days
    is_dormant = ledger.is_dormant(end_age, limit)
    rows = (due > 0) | is_dormant
    unpaid = pd.DataFrame(
        {
            "claim_id": ledger.claim_id[rows],
            "state": np.array(STATES)[ledger.state(end_age)[rows]],
            "last_paid_date": ledger.last_paid[rows],
            "unpaid_days": ledger.unpaid_days(end_age)[rows],
            "benefits_due": due[rows],
        }
    )
    dormant = unpaid.assign(total=reserve[rows])[is_dormant[rows]]
    run.write(outputs.BENEFITS_DUE, unpaid)
    run.write(outputs.DORMANT, dormant.sort_values("total", ascending=False, kind="stable"))
    if len(dormant):
        held = dormant["total"].sum() + dormant["benefits_due"].sum()
        run.warn(
            Notice(
                "dormant_claims",
                f"Claims in payment with more than {limit} days unpaid: {len(dormant)}. They hold "
                f"{format_value(held, 'amount')} of reserves and benefits due; check in "
                f"`{outputs.DORMANT.name}` whether they should be closed.",
                f"Sinistres en cours avec plus de {limit} jours non réglés : {len(dormant)}. Ils portent "
                f"{format_value(held, 'amount', 'fr')} de PM et de PSAP ; vérifiez dans "
                f"`{outputs.DORMANT.name}` s'il faut les clore.",
            )
        )


def _input_notices(run: Run, ledger: ClaimLedger, valuations: Mapping[str, Valuation]) -> list[Notice]:
    """What was skipped or assumed for want of an input."""
    notices = [notice for name, notice in _SKIPPED.items() if name not in valuations]
    if (
        "invalidity_end_date" not in run.supplied("claims")
        and (ledger.in_invalidity & ~ledger.is_overdue).any()
    ):
        notices.append(_NO_END_DATES)
    terms, claims = run.settings(ReservesSettings).terms, next(iter(valuations.values())).claims
    shortened = claims.annuity_months(terms) - claims.annuity_months(
        replace(terms, contractual_end_dates=True)
    )
    if count := int((shortened > 1).sum()):
        notices.append(
            Notice(
                "future_end_dates_ignored",
                "Annuities reserved up to the end age despite an earlier `invalidity_end_date` that lies "
                f"after the valuation date: {count}. If those dates are terms of the contract, set "
                "`contractual_end_dates = true`.",
                "Rentes provisionnées jusqu'à l'âge de fin malgré une `invalidity_end_date` plus proche, "
                f"postérieure à la date d'arrêté : {count}. Si ces dates sont contractuelles, indiquez "
                "`contractual_end_dates = true`.",
            )
        )
    return notices


def _rate_notices(rate: float) -> list[Notice]:
    """The default rate, and one that looks like a percentage."""
    if rate == 0:
        return [_ZERO_RATE]
    if abs(rate) <= _HIGHEST_USUAL_RATE:
        return []
    return [
        Notice(
            "rate_unusual",
            f"Reserves are discounted at {format_value(rate, 'share')} a year. `rate` is a fraction: if you meant "
            f"{rate:g}%, write {rate / 100:g}.",
            f"Les provisions sont actualisées à {format_value(rate, 'share', 'fr')} par an. `rate` est une "
            f"fraction : pour {format_value(rate / 100, 'share', 'fr')}, indiquez {rate / 100:g}.",
        )
    ]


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
