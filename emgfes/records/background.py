"""Writing from another thread, so that a stalled disk never stops the caller's signs of life."""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import ParamSpec

P = ParamSpec("P")


@contextmanager
def in_background(write: Callable[P, object]) -> Iterator[Callable[P, None]]:
    """Yield a function that queues calls of `write`, which another thread makes in order.

    An error in `write` is raised by the next call, or on leaving the block. Leaving waits for every queued call.
    """
    waiting: queue.SimpleQueue[Callable[[], object] | None] = queue.SimpleQueue()
    errors: list[Exception] = []

    def work() -> None:
        try:
            while (call := waiting.get()) is not None:
                call()
        except Exception as error:
            errors.append(error)

    def later(*args: P.args, **kwargs: P.kwargs) -> None:
        if errors:
            raise errors[0]
        waiting.put(partial(write, *args, **kwargs))

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield later
    finally:
        waiting.put(None)
        thread.join()
    if errors:
        raise errors[0]
