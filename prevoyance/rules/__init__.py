"""Figures set by law, each with the day from which it applies and the text that sets it."""
