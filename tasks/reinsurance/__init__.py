"""The steps of `[reinsurance]`."""
