"""Loading what `init` wrote, so that it promises no run that the load would refuse."""

import tempfile
from pathlib import Path

from prevoyance.base.closing import Closing
from prevoyance.base.errors import PrevoyanceError
from prevoyance.extracts.loader import load_extract, workspace
from prevoyance.extracts.plan import plan_extract
from prevoyance.extracts.progress import load_progress
from prevoyance.extracts.schema import EXTRACTS
from prevoyance.sql import statement


def refusals(closing: Closing) -> list[str]:
    """What the user must mend, for each extract that cannot be read or has too many rejected rows."""
    steps, loaded = [], list[str]()
    with tempfile.TemporaryDirectory(prefix="prevoyance-") as folder, workspace(Path(folder)) as connection:
        for name in (name for name in EXTRACTS if name in closing.extracts):
            try:
                plan = plan_extract(
                    name, closing.extracts[name], closing.as_of, closing.needs(), extracts=closing.extracts
                )
                with load_progress(plan) as progress:
                    load = load_extract(connection, plan, closing.validation, loaded, progress)
            except PrevoyanceError as error:
                steps.append(f"mend {name}: {str(error).rstrip('.')}")
                continue
            loaded.append(name)
            if load.rows("reject") > closing.validation.max_rejected_share * load.rows_read:
                first = connection.execute(statement("core/first_findings"), {"extract": name, "most": 1})
                _, file, line, _, detail = first.fetchall()[0]
                steps.append(
                    f"mend {name}, where {load.rows('reject'):,} of {load.rows_read:,} rows are rejected "
                    f"({file}, line {line}: {detail})"
                )
            elif load.rows_kept == load.rows_later:
                steps.append(f"give {name} a row that is known on {closing.as_of}")
    return steps
