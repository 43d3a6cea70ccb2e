"""What a study's module in this folder holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from prevoyance.tasks.pipeline.steps import Step


@dataclass(frozen=True)
class StudyFlow:
    """A study's `steps`, in the order in which it is told; they run as soon as what they read is there.

    Its check and its section of the report follow. They read its own tables, and these `inputs`.
    `previous` names the tables that it wants from the previous closing, and reads as `previous_<name>`.
    """

    steps: Sequence[Step]
    inputs: Sequence[str] = ()
    previous: Sequence[str] = ()
