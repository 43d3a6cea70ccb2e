"""The report's section on `[zoning]`."""
