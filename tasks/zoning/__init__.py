"""The steps of `[zoning]`."""
