"""The closing file."""

from prevoyance.config.closing import Closing, read_closing

__all__ = ["Closing", "read_closing"]
