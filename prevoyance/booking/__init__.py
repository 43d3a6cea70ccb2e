"""From valuations to the booked reserves and their roll-forward."""
