"""The `[experience]` study."""
