"""What every run does, whatever its studies."""
