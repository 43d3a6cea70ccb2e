"""The report's section on `[late_claims]`."""
