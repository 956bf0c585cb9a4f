"""The `heatsphere` command."""

from heatsphere.cli.command import main

__all__ = ["main"]
