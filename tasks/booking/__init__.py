"""The steps that follow the studies, and book whatever reserves those gave."""
