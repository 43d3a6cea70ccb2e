"""The steps that gather every reserve into one total, and explain it by contract and since the last closing."""

import pandas as pd

from prevoyance.base.assumptions import Assumption
from prevoyance.base.errors import DataError
from prevoyance.base.text import Text
from prevoyance.booking import accounts, outputs, warnings
from prevoyance.booking.adjustments import adjustments_table, amount_lines, require_known
from prevoyance.booking.lines import summed
from prevoyance.booking.summary import lacking_studies, lines_of_summary, summarise
from prevoyance.booking.whole_total import REPORTED_CLAIMS, roll_whole_total
from prevoyance.late_claims.settings import LateClaimsSettings
from prevoyance.tasks.booking.late_shares import earned_volumes
from prevoyance.tasks.pipeline.lines import PARTS
from prevoyance.tasks.pipeline.load import REJECTED_IN_PAYMENT
from prevoyance.tasks.pipeline.previous import PREVIOUS, PREVIOUS_CLOSING
from prevoyance.tasks.pipeline.run import INPUT_COLUMNS, Run
from prevoyance.tasks.pipeline.steps import step
from prevoyance.tasks.reserves.roll_forward import ROLLED_LINES
from prevoyance.tasks.reserves.valuation import CLAIM_EFFECTS, PAID_BY_CONTRACT
from prevoyance.warehouse.outputs import RESERVE_SUMMARY

_ADJUSTMENTS = Assumption("adjustments", lambda closing: dict(enumerate(closing.adjustments, 1)))
_SECTIONS = Assumption(
    "which studies and extracts the closing file has",
    lambda closing: (tuple(closing.studies), tuple(closing.extracts)),
)
_WITH_CONTRACTS = ("claims", "contracts", "annuities", "exposure")
OF_THE_OPENING = (outputs.BOOKED.name, outputs.ACCOUNTS.name, RESERVE_SUMMARY.name)
"""What these steps read of the previous closing."""


@step(
    settings=[_ADJUSTMENTS, _SECTIONS],
    reads=[*PARTS, CLAIM_EFFECTS, REJECTED_IN_PAYMENT, *_WITH_CONTRACTS, INPUT_COLUMNS],
    writes=[outputs.BOOKED, outputs.NOT_INCLUDED, outputs.ADJUSTMENTS, RESERVE_SUMMARY],
)
def book_total(run: Run) -> None:
    """Every reserve by contract and year of occurrence, gross and net, and what the total lacks."""
    parts = [part for item in PARTS if (part := run.kept_if_any(item))]
    rows = [part.rows for part in parts]
    if adjustments := run.settings(_ADJUSTMENTS):
        require_known(adjustments, _contracts(run), run.as_of)
        table = adjustments_table(adjustments, run.kept_if_any(CLAIM_EFFECTS))
        run.write(outputs.ADJUSTMENTS, table)
        rows.append(amount_lines(table))
    booked = summed(rows)
    provisions = {item: one for part in parts for item, one in part.provisions.items()}
    run.write(outputs.BOOKED, booked)
    run.write(RESERVE_SUMMARY, summarise(booked, provisions))

    lacking = dict(lacking_studies(*run.settings(_SECTIONS), provisions))
    lacking |= {name: reason for part in parts for name, reason in part.not_included.items()}
    if (rejected := run.read_optional(REJECTED_IN_PAYMENT)) is not None:
        lacking["rejected_rows"] = Text(" ".join(rejected["en"]), " ".join(rejected["fr"]))
    names = [name for name in outputs.NOT_INCLUDED.column("reserve").labels if name in lacking]
    reasons = [(name, lacking[name].en, lacking[name].fr) for name in names]
    run.write(outputs.NOT_INCLUDED, pd.DataFrame(reasons, columns=outputs.NOT_INCLUDED.names))
    if names:
        run.warn(warnings.total_incomplete(names))


def _contracts(run: Run) -> set[str]:
    extracts = [name for name in _WITH_CONTRACTS if "contract_id" in run.supplied(name)]
    return {
        one for name in extracts for one in run.sql(f"select distinct contract_id from {name}")["contract_id"]
    }


@step(
    settings=[LateClaimsSettings],
    reads=[
        outputs.BOOKED,
        PAID_BY_CONTRACT,
        "contracts",
        "exposure",
        INPUT_COLUMNS,
        PREVIOUS + outputs.ACCOUNTS.name,
    ],
    writes=[outputs.ACCOUNTS, outputs.BY_FEATURE],
)
def draw_up_accounts(run: Run) -> None:
    """Each contract's premium, payments, reserves and loss ratio, and the reserves by the contracts' features."""
    booked, contracts = summed([run.read(outputs.BOOKED.name)]), run.read_optional("contracts")
    if contracts is not None and (features := run.features("contracts")):
        run.write(outputs.BY_FEATURE, accounts.by_feature(booked, contracts, features))
    if (paid := run.kept_if_any(PAID_BY_CONTRACT)) is not None:
        previous = run.read_optional(PREVIOUS + outputs.ACCOUNTS.name)
        run.write(
            outputs.ACCOUNTS, accounts.contract_accounts(booked, paid, _premiums(run), previous, contracts)
        )


def _premiums(run: Run) -> pd.DataFrame | None:
    try:
        volumes = earned_volumes(run) if "premium" in run.supplied("exposure") else None
    except DataError as error:  # no reserve rests on these premiums
        run.warn(warnings.accounts_without_premiums(str(error)))
        return None
    return None if volumes is None else volumes[["contract_id", "premium"]].assign(origin=volumes["year"])


@step(
    reads=[
        outputs.BOOKED,
        outputs.NOT_INCLUDED,
        ROLLED_LINES,
        PREVIOUS_CLOSING,
        *(PREVIOUS + name for name in OF_THE_OPENING),
    ],
    writes=[outputs.ROLL_FORWARD, outputs.ROLL_FORWARD_LINES],
)
def roll_total_forward(run: Run) -> None:
    """From the previous closing's total to today's, line by line."""
    if not run.has(PREVIOUS + RESERVE_SUMMARY.name):
        return
    opening = run.read_optional(PREVIOUS + outputs.BOOKED.name)
    if opening is None:  # an earlier release had the summary alone
        opening = lines_of_summary(run.read(PREVIOUS + RESERVE_SUMMARY.name))
    by_claim = run.kept_if_any(ROLLED_LINES) or {}
    rolled = roll_whole_total(
        summed([opening]),
        summed([run.read(outputs.BOOKED.name)]),
        by_claim,
        pd.Timestamp(run.read(PREVIOUS_CLOSING)["as_of"].item()).year,
        set(run.read(outputs.NOT_INCLUDED.name)["reserve"]),
    )
    run.write(outputs.ROLL_FORWARD, rolled.steps)
    run.write(outputs.ROLL_FORWARD_LINES, rolled.lines)
    if REPORTED_CLAIMS in by_claim:
        label = Text(
            "Earlier years, gross: boni (−) or mali (+)", "Exercices antérieurs, brut : boni (−) ou mali (+)"
        )
        run.headline("earlier_years", label, rolled.earlier_years, "amount")
