"""The report's section on `[reinsurance]`."""
