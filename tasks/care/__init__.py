"""The steps of `[care]`."""
