"""The report's section on `[experience]`."""
