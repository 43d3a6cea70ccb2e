"""What the work-stoppage studies read alike."""

from collections.abc import Sequence

import pandas as pd
import pyarrow as pa

from prevoyance.sql import identifier
from prevoyance.tasks.pipeline.run import Run

_IDS = ("claim_id", "insured_id")


def read_claims(run: Run, columns: Sequence[str], table: str = "claims") -> pd.DataFrame:
    """Like `run.read`, with ids as Arrow text and other texts as sorted categories.

    `run.read` passes each text through a Python string, which on millions of claims takes gigabytes.
    """
    with run.connect([table]) as connection:
        stored = connection.table(table)
        is_text = {
            name: kind.id == "varchar" for name, kind in zip(stored.columns, stored.types, strict=True)
        }
        others = ", ".join(identifier(name) for name in columns if not is_text[name])
        claims = stored.select(others).df()
        for name in filter(is_text.__getitem__, columns):
            batches = stored.select(identifier(name)).to_arrow_reader(250_000)
            texts = (batch.column(0) for batch in batches)
            if name in _IDS:
                claims[name] = pd.array(pa.chunked_array(list(texts), pa.string()), dtype="str")
            else:
                kind = pa.dictionary(pa.int32(), pa.string())
                coded = pa.chunked_array([text.dictionary_encode() for text in texts], kind).to_pandas()
                claims[name] = coded.cat.reorder_categories(sorted(coded.cat.categories))
    return claims[list(columns)]
