"""The progress bar."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 0.7
_REDRAW_SECONDS = 0.1


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to tell the share that is done. Only long work on a terminal shows a bar."""
    done, share = threading.Event(), 0.0

    def report(fraction: float) -> None:
        nonlocal share
        share = fraction

    # A thread draws it, so that the clock runs on through one long step.
    def draw() -> None:
        if done.wait(_QUIET_SECONDS) or not sys.stderr.isatty():
            return
        from tqdm import tqdm

        with tqdm(desc=title, total=1, leave=False, bar_format="{desc}: {elapsed}") as bar:
            while not done.wait(_REDRAW_SECONDS):
                if share > 0:
                    bar.n, bar.bar_format = share, "{l_bar}{bar}| {elapsed}"
                bar.refresh()

    painter = threading.Thread(target=draw, daemon=True)
    painter.start()
    try:
        yield report
    finally:
        done.set()
        painter.join()
