"""The steps of `[late_claims]`."""
