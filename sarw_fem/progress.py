"""Telling how far a long piece of work has got: a bar on a terminal, and plain lines in a log."""

import os
import sys
import time
from typing import Any

# Unasked, it stays quiet for this many seconds: on a terminal, and in a log.
_BAR_DELAY, _LINE_DELAY = 2.0, 60.0


class Progress:
    """Use it in a ``with``. ``wanted`` is True for standard output, None for standard error once the work is long."""

    def __init__(self, wanted: bool | None, total: float | None = None) -> None:
        self._wanted, self._start, self._bar = wanted, time.perf_counter(), None
        self._stream = sys.stdout if wanted else sys.stderr
        if wanted is not False and _is_a_terminal(self._stream):
            from tqdm import tqdm

            layout = "{percentage:3.0f} %|{bar}| {desc} [{elapsed}<{remaining}]" if total else "{desc} [{elapsed}]"
            self._bar = tqdm(total=total, file=self._stream, bar_format=layout, delay=0 if wanted else _BAR_DELAY)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()

    def report(self, message: str, advance: float = 1.0) -> None:
        """Show a message, and move the bar on by ``advance``."""
        seconds = time.perf_counter() - self._start
        if self._bar is not None:
            self._bar.set_description_str(message, refresh=False)
            self._bar.update(min(advance, (self._bar.total or float("inf")) - self._bar.n))
        elif self._wanted or (self._wanted is None and seconds > _LINE_DELAY):
            print(f"{message}, {seconds:.1f} s", file=self._stream, flush=True)


def _is_a_terminal(stream: Any) -> bool:
    """Whether a bar would show. Open MPI gives each rank a terminal of no size, even if the output goes to a log."""
    if stream is None or not stream.isatty():
        return False
    try:
        return os.get_terminal_size(stream.fileno()).columns > 0
    except (OSError, AttributeError):  # An editor's console has no file.
        return True
