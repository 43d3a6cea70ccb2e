"""A synthetic insurer of work stoppages, whose laws and future are known."""

from prevoyance.synthetic.stoppages.insurer import simulate

__all__ = ["simulate"]
