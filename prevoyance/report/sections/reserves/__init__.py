"""The report's section on `[reserves]`."""
