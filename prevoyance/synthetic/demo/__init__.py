"""The demo's files, one module a study."""
