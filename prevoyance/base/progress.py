"""Progress goes to standard error, so that standard output holds results alone."""

import sys
from datetime import datetime


def say(message: str) -> None:
    print(f"{datetime.now():%H:%M:%S}  {message}", file=sys.stderr, flush=True)
