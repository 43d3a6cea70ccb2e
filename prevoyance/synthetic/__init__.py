"""Seeded synthetic portfolios with known laws, for the demo, the tests and the benchmarks."""
