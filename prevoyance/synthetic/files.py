"""Writing synthetic data as a French insurer's systems do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

DEMO_AS_OF = date(2025, 12, 31)
_NEEDS_QUOTES = re.compile('[;"\r\n]')


def write_french_csv(frame: pd.DataFrame, path: Path, encoding: str = "utf-8-sig") -> None:
    """Semicolons, decimal commas, day-first dates and Windows line ends.

    Each distinct value is formatted once, which is several times faster than `to_csv`.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    columns = [_cells(column) for _, column in frame.items()]
    lines = [";".join(map(_quoted, frame.columns)), *map(";".join, zip(*columns, strict=True)), ""]
    path.write_bytes("\r\n".join(lines).encode(encoding))


def _cells(column: pd.Series) -> list[str]:
    codes, values = pd.factorize(column)
    if isinstance(values, pd.DatetimeIndex):
        texts = values.strftime("%d/%m/%Y").tolist()
    elif values.dtype.kind == "f":
        texts = [str(value).replace(".", ",") for value in values.tolist()]
    else:
        texts = [_quoted(value) for value in values.tolist()]
    return list(np.array([*texts, ""], dtype=object)[codes])


def _quoted(value: object) -> str:
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


@dataclass(frozen=True)
class FrenchExtract:
    """One of the demo's extracts. `headers` and `codes` go from our names to the insurer's."""

    extract: str
    file: str
    comment: str
    headers: Mapping[str, str]
    codes: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    features: tuple[str, ...] = ()

    def in_french(self, frame: pd.DataFrame) -> pd.DataFrame:
        return frame.assign(
            **{name: frame[name].map(self.codes[name]) for name in self.codes if name in frame}
        )

    def write(self, french: pd.DataFrame, folder: Path) -> None:
        rows = french[list(self.headers)].rename(columns=self.headers)
        write_french_csv(rows, folder / f"data/{self.file}.csv")

    def section(self) -> str:
        """How the closing file describes it."""
        lines = [f"# {self.comment}", f"[extracts.{self.extract}]", f'path = "data/{self.file}.csv"']
        if self.features:
            named = ", ".join(f'"{self.headers[name]}"' for name in self.features)
            lines.append(f"features = [{named}]")
        columns = [column for column in self.headers if column not in self.features]
        for column in columns:
            if column in self.codes:
                codes = ", ".join(f'"{theirs}" = "{ours}"' for ours, theirs in self.codes[column].items())
                lines.append(f"values.{column} = {{ {codes} }}")
        lines += ["", f"[extracts.{self.extract}.columns]"]
        return "\n".join([*lines, *(f'{column} = "{self.headers[column]}"' for column in columns)]) + "\n"
