"""Expected failures. Each carries one plain message, which the command line prints without a traceback."""


class PrevoyanceError(Exception):
    """A failure that the user can act on."""

    exit_status = 1


class DataError(PrevoyanceError):
    """Data was refused, or a check failed."""


class SettingsError(PrevoyanceError):
    """The call or the closing file is wrong."""

    exit_status = 2


class PassingError(PrevoyanceError):
    """A service or a shared folder did not answer; the same call may work later, so schedules retry it."""
