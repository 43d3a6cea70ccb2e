"""An actuarial platform for French protection and health insurers.

The public names are those in the `__all__` of each sub-package; modules below them are internal.
"""

from prevoyance.base.errors import DataError, PrevoyanceError, SettingsError

__all__ = ["DataError", "PrevoyanceError", "SettingsError"]
