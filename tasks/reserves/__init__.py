"""The steps of `[reserves]`."""
