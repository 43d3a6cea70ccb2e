"""The `[reserves]` study."""
