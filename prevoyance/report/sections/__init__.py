"""One section of the report for each study: `write(page, results)`."""

from collections.abc import Callable

from prevoyance.report.page import Page
from prevoyance.warehouse.results import Results


def section_writer(name: str) -> Callable[[Page, Results], None]:
    """Only the section asked for is imported."""
    match name:
        case "booking":
            from prevoyance.report.sections.booking.section import write
        case "data":
            from prevoyance.report.sections.data import write
        case "experience":
            from prevoyance.report.sections.experience.section import write
        case "reserves":
            from prevoyance.report.sections.reserves.section import write
        case "solvency":
            from prevoyance.report.sections.solvency.section import write
        case "late_claims":
            from prevoyance.report.sections.late_claims.section import write
        case "reinsurance":
            from prevoyance.report.sections.reinsurance.section import write
        case "care":
            from prevoyance.report.sections.care.section import write
        case "zoning":
            from prevoyance.report.sections.zoning.section import write
        case _:
            raise KeyError(name)
    return write
