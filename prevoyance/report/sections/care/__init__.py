"""The report's section on `[care]`."""
