"""A synthetic insurer of work stoppages, whose laws and future are known."""
