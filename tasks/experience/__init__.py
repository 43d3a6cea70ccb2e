"""The steps of `[experience]`."""
