"""Values that several steps take from the closing file, each with one owner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from prevoyance.base.closing import Closing, StudySettings
from prevoyance.base.text import Language

Value = TypeVar("Value")
Section = TypeVar("Section", bound=StudySettings)


@dataclass(frozen=True)
class Assumption(Generic[Value]):
    """A value resolved from the whole closing file, whichever studies run. `name` is its name in the manifest.

    Its `repr` must show all of it: that is how a rerun knows that it has changed.
    """

    name: str
    resolve: Callable[[Closing], Value]


def section(closing: Closing, kind: type[Section]) -> Section:
    """That section of the closing file, or its defaults where the file has none."""
    given = (settings for settings in closing.studies.values() if isinstance(settings, kind))
    return next(given, None) or kind.model_validate({})


LANGUAGE: Assumption[Language] = Assumption("language", lambda closing: closing.language)
