"""Codes that both the extracts and the actuarial packages know."""

EXIT_REASONS = ("open", "recovered", "invalidity", "death", "retired", "transferred")
