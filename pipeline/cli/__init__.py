"""The `assisted-ga` command."""
