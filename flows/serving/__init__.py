"""`prevoyance serve`: the monthly schedule and the manual closing, as Prefect deployments."""
