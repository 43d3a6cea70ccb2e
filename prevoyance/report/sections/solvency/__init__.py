"""The report's section on `[solvency]`."""
