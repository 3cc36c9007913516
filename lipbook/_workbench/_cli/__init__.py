"""The command line: ``_arguments`` reads the flags, and ``_commands`` does the work."""

from ._commands import main
