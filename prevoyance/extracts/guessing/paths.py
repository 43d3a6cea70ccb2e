"""How a closing file names its files."""

import calendar
import os
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from prevoyance.base.errors import PrevoyanceError
from prevoyance.extracts.files import find_files

_MONTH = (
    r"(?<![a-z])(?:janv?(?:ier|uary)?|f[eé][vb]r?(?:ier|uary)?|mar(?:s|ch)?|a[vp]r(?:il)?|ma[iy]|juin|june?|"
    r"juil(?:let)?|july?|ao[uû]t?|aug(?:ust)?|(?:sept?|oct|nov|d[eé]c)(?:[eo]m?b(?:re|er))?)(?![a-z])"
)
_DATE = re.compile(rf"(?:\d+|{_MONTH})(?:[-_. ]?(?:[tqm]?\d+|{_MONTH}))*", re.IGNORECASE)
_DAY_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_.]?(0[1-9]|1[0-2])(?:[-_.]?(\d\d))?(?!\d)")


def family(path: Path) -> str:
    """What the deliveries of one file have in common: its path without dates."""
    return _DATE.sub("*", path.absolute().as_posix())


def patterns(paths: Sequence[Path], globs: Sequence[Path] = ()) -> list[Path]:
    """Those of `globs` that pick no other file; then a glob in place of dated files, if it picks exactly them."""
    wanted = {path.resolve(): path for path in paths}
    kept = [glob for glob in globs if _picked(glob) <= wanted.keys()]
    covered = {path for glob in kept for path in _picked(glob)}
    families: dict[str, list[Path]] = {}
    for path in (path for resolved, path in wanted.items() if resolved not in covered):
        families.setdefault(family(path), []).append(path)
    return [*kept, *(pattern for files in families.values() for pattern in _glob(files) or files)]


def _glob(files: list[Path]) -> list[Path]:
    if len(files) < 2:
        return []
    texts = [path.absolute().as_posix() for path in files]
    varies = iter(len(set(dates)) > 1 for dates in zip(*map(_DATE.findall, texts), strict=False))
    pattern = Path(_DATE.sub(lambda found: "*" if next(varies, False) else found[0], texts[0]))
    return [pattern] if _picked(pattern) == {path.resolve() for path in files} else []


def _picked(pattern: Path) -> set[Path]:
    try:
        return {path.resolve() for path in find_files([pattern])}
    except PrevoyanceError:
        return set()


def written(path: Path, folder: Path) -> str:
    """Relative where the two have more than the root in common, so that the folders can move together."""
    path, folder = path.absolute(), folder.resolve()
    is_near = path.parts[:2] == folder.parts[:2]
    return (Path(os.path.relpath(path, folder)) if is_near else path).as_posix()


def month_end(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def month_in_name(path: Path) -> date | None:
    """The month's end that a name such as `stock_202512` gives. Another day is that of the delivery."""
    found = _DAY_IN_NAME.search(path.name)
    end = found and month_end(date(int(found[1]), int(found[2]), 1))
    return end if found and end and found[3] in (None, str(end.day)) else None
