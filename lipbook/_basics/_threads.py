"""Keep BLAS to one thread where more would only get in the way."""

import contextlib
import functools
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController

# The limit is the whole process's, and only the thread that set it can lift it.
_LIMITING = threading.Lock()


@functools.cache
def _controller() -> ThreadpoolController:
    # Finding the libraries takes milliseconds, so it is done once.
    return ThreadpoolController()


@contextlib.contextmanager
def one_blas_thread(wanted: bool = True) -> Iterator[None]:
    """Let BLAS use one thread, if that is `wanted` and no other fit has seen to it.

    NumPy and SciPy each bring a pool of threads. In a loop of small products and factorizations
    the two pools spin against each other, and can slow it many times over.
    """
    with contextlib.ExitStack() as stack:
        if wanted and _LIMITING.acquire(blocking=False):
            stack.callback(_LIMITING.release)
            stack.enter_context(_controller().limit(limits=1, user_api="blas"))
        yield
