"""The closing file."""

from prevoyance.base.closing import Closing
from prevoyance.config.reading import read_closing

__all__ = ["Closing", "read_closing"]
