"""The `iolab` command: its arguments, its commands, and what they print.

May import the whole laboratory.
"""

from iolab.experiments.cli.dispatch import main

__all__ = ["main"]
