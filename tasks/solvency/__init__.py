"""The steps of `[solvency]`."""
