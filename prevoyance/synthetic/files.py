"""Writing synthetic data as a French insurer's systems do."""

from datetime import date
from pathlib import Path

import pandas as pd

DEMO_AS_OF = date(2025, 12, 31)


def write_french_csv(frame: pd.DataFrame, path: Path, encoding: str = "utf-8-sig") -> None:
    """Semicolons, decimal commas, day-first dates and Windows line ends."""
    path.parent.mkdir(parents=True, exist_ok=True)
    written = frame.copy()
    for name in frame.select_dtypes("datetime").columns:
        # Formatting each distinct day once is twenty times faster than `date_format`.
        days = pd.Categorical(frame[name])
        written[name] = days.rename_categories(days.categories.strftime("%d/%m/%Y"))
    written.to_csv(path, sep=";", decimal=",", index=False, encoding=encoding, lineterminator="\r\n")
