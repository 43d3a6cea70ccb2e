"""The report's section on the booked reserves."""
