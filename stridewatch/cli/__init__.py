"""The `stridewatch` command."""
