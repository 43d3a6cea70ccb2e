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
"""The names that `graduate` and `compare` accept."""
TWO_WAY_METHODS = ("whittaker_poisson", "whittaker_classic", "kernel")


def graduate(
    method: str, events: ArrayLike, exposure: ArrayLike, *, positions: object = None, **options: Any
) -> Graduation:
    """Graduate rates by one of `METHODS`.

    Args:
        method: Its name. `whittaker_poisson`, `whittaker_classic` and `kernel` also take two-way tables.
        events: Counts, shape (n,) or (rows, columns).
        exposure: Central exposure, in the same shape; in years for `thatcher`, in any unit otherwise.
        positions: The middles of the cells (age + 0.5), or a pair of such arrays; 0, 1, 2... by default.
        **options: For `whittaker_poisson`: `order`, `penalty`, `reference`. For `whittaker_classic`:
            `order`, `penalty`, `weights`. For `kernel`: `kernel`, `bandwidth`. For `lowess`: `span`. For
            `moving_average`: `half_width`. `makeham` and `thatcher` have none.

    Returns:
        Rates per unit of exposure, with the parameters given or chosen.

    Example:
        >>> fit = graduate("moving_average", [10, 14, 12, 22, 26], [1000] * 5, half_width=1)
        >>> fit.rate.round(3).tolist()
        [0.01, 0.012, 0.016, 0.02, 0.026]
    """
    if method not in SMOOTHERS:
        raise SettingsError(f"Unknown graduation method {method!r}: use one of {', '.join(METHODS)}.")
    return SMOOTHERS[method](events, exposure, positions=positions, **options)
