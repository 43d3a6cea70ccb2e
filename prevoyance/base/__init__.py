"""What every other package builds on: errors, arrays, dates, text, warnings, and declarations."""
