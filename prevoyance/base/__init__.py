"""What every other package builds on: errors, arrays, dates, text, warnings, and declarations."""

import time

IMPORTED_AT = time.time()
"""A source file changed since then may differ from the code that this process runs."""
