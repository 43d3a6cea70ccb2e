"""Progress goes to standard error, so that standard output holds results alone."""

import sys
from datetime import datetime


def say(message: str) -> None:
    """One write a line, so that the lines of two threads do not mix."""
    print(f"{datetime.now():%H:%M:%S}  {message}\n", end="", file=sys.stderr, flush=True)
