"""The `aorp` command."""
