"""Listing a run's files, without those that a desktop leaves in any folder that people open or copy."""

import re
from pathlib import Path

_LITTER = re.compile(r"\.DS_Store$|\._|Thumbs\.db$|desktop\.ini$|~\$|\.~lock\.")
"""From the Finder, from Windows Explorer, and from Excel or LibreOffice while a workbook is open."""


def files_in(folder: Path, pattern: str = "**/*") -> list[Path]:
    """The files below `folder` that match, sorted."""
    return sorted(path for path in folder.glob(pattern) if not _LITTER.match(path.name) and path.is_file())
