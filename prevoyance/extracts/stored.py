"""From the columns that a source gives to those that its extract stores."""

import pyarrow as pa
import pyarrow.compute as pc

from prevoyance.extracts.columns import arrow_type
from prevoyance.extracts.faults import Faults
from prevoyance.extracts.plan import Plan, SourcePlan
from prevoyance.extracts.stock import exits_of_stock

UNKNOWN_IF_TAKEN_OVER = ("occurrence_date", "report_date")


def stored_columns(
    given: dict[str, pa.Array], plan: Plan, source: SourcePlan, faults: Faults
) -> dict[str, pa.Array]:
    """Stand-ins are converted. A column that only another source gives is blank."""
    ours = {column.name: given[column.name] for column in source.columns if not column.is_feature}
    for unit in plan.extract.units:
        if unit.field.name in ours:
            given[unit.stored] = pc.multiply(ours[unit.field.name], float(unit.factor))
    if source.is_stock:
        given |= exits_of_stock(ours, faults, plan.as_of)
    stored = {
        column.name: given[column.name]
        if column.name in given
        else pa.nulls(len(faults.lines), arrow_type(column.field))
        for column in plan.columns
    }
    if plan.extract.name == "claims":
        _require_first_dates(stored, source, faults)
    return stored


def _require_first_dates(stored: dict[str, pa.Array], source: SourcePlan, faults: Faults) -> None:
    """Of every claim but an invalid with no occurrence date, whom a rule then takes as taken over."""
    labels = {"occurrence_date": "occurrence_date"}
    labels |= {column.name: column.label for column in source.columns if column.is_required}
    for name in UNKNOWN_IF_TAKEN_OVER:
        if name in labels and stored[name].null_count:
            is_lacking = stored[name].is_null()
            if "exit_reason" in stored and "exit_date" in stored:
                is_invalid = pc.and_kleene(
                    pc.equal(stored["exit_reason"], "invalidity"), stored["exit_date"].is_valid()
                )
                is_taken_over = pc.and_(pc.fill_null(is_invalid, False), stored["occurrence_date"].is_null())
                is_lacking = pc.and_not(is_lacking, is_taken_over)
            faults.reject_blank(is_lacking.to_numpy(zero_copy_only=False), labels[name])
