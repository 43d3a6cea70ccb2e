"""Contract ids that two extracts spell differently. Unmatched, they would take the default terms and cede nothing."""

from collections.abc import Mapping

from prevoyance.base.database import Connection
from prevoyance.base.errors import DataError
from prevoyance.extracts.loader import Loaded
from prevoyance.sql import statement

_WITH_CONTRACTS = ("contracts", "claims", "annuities", "exposure")


def refuse_misspelt_contracts(connection: Connection, loads: Mapping[str, Loaded]) -> None:
    """Each extract's ids are set against those of `contracts` or, without it, of `claims`."""
    names = [name for name in _WITH_CONTRACTS if name in loads and "contract_id" in loads[name].plan.names]
    for name in names[1:]:
        query = statement("rules/contract_spellings").replace("{known}", names[0]).replace("{other}", name)
        if pairs := connection.execute(query).fetchall():
            theirs, known = pairs[0]
            raise DataError(
                f"The contract `{theirs}` of `{name}` is not in `{names[0]}`, which has `{known}`. Ids that differ "
                f"only by case, spaces or leading zeros: {len(pairs):,}. Write them alike, or align them with `derive` "
                "in the extract's section, such as contract_id = 'upper(\"Contrat\")' or "
                "\"lpad(Contrat, 5, '0')\"."
            )
