"""The command line: ``lipbook example``, ``analyze``, ``suggest`` and ``predict``.

``_arguments`` reads the flags, ``_commands`` does the work, and ``_console`` prints.
"""

import contextvars
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ..._basics import DataWarning, InputError, SolverError
from .._findings import TYPED
from . import _commands
from ._arguments import parse
from ._console import say


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    for stream in sys.stdout, sys.stderr:
        # Windows would otherwise write redirected output in a code page that lacks some names.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options, context = vars(parse(argv)), contextvars.copy_context()
    context.run(TYPED.set, True)
    try:
        with warnings.catch_warnings(action="always", category=DataWarning):
            warnings.showwarning = lambda message, *_, **__: say(f"lipbook: warning: {message}")
            context.run(getattr(_commands, options["command"]), options)
            sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        say("lipbook: error: interrupted")
        return 130
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python's last flush must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, SolverError, OSError) as error:
        problem = str(error)
    except MemoryError:
        problem = "Out of memory. Use fewer runs or fewer columns."
    except Exception as error:
        if os.environ.get("LIPBOOK_DEBUG"):
            raise
        problem = f"Unexpected {type(error).__name__}: {error} (a fault in lipbook; "
        problem += "set LIPBOOK_DEBUG=1 for the details to report)."
    say(f"lipbook: error: {problem}")
    return 1
