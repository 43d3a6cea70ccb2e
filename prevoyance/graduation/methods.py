"""One entry for every smoother."""

from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from prevoyance.base.errors import SettingsError
from prevoyance.graduation.classic import whittaker_classic
from prevoyance.graduation.local import lowess, moving_average, nadaraya_watson
from prevoyance.graduation.parametric import makeham, thatcher
from prevoyance.graduation.poisson import whittaker_poisson
from prevoyance.graduation.result import Graduation

Method = Literal[
    "whittaker_poisson", "whittaker_classic", "kernel", "lowess", "moving_average", "makeham", "thatcher"
]
SMOOTHERS: dict[str, Callable[..., Graduation]] = {
    "whittaker_poisson": whittaker_poisson,
    "whittaker_classic": whittaker_classic,
    "kernel": nadaraya_watson,
    "lowess": lowess,
    "moving_average": moving_average,
    "makeham": makeham,
    "thatcher": thatcher,
}
METHODS = tuple(SMOOTHERS)
TWO_WAY_METHODS = ("whittaker_poisson", "whittaker_classic", "kernel")


def graduate(
    method: str, events: ArrayLike, exposure: ArrayLike, *, positions: object = None, **options: Any
) -> Graduation:
    """Graduate events on central exposure by one of `METHODS`; the first three take two-way tables.

    `positions` are the middles of the cells (age + 0.5), or a pair of such arrays. The options are:
    whittaker_poisson `order`, `penalty`, `reference`; whittaker_classic `order`, `penalty`, `weights`;
    kernel `kernel`, `bandwidth`; lowess `span`; moving_average `half_width`.
    """
    if method not in SMOOTHERS:
        raise SettingsError(f"Unknown graduation method {method!r}: use one of {', '.join(METHODS)}.")
    return SMOOTHERS[method](events, exposure, positions=positions, **options)
