"""A short call, alone and beside a long one in another thread: python benches/neighbours.py [--write]"""

import argparse
import statistics
import threading
import time
import timeit
from collections.abc import Callable
from functools import partial

import unspeck
from report import markdown, publish
from timing import machine, picture

SHORT = [("vector_median", {}), ("median", {"size": 9}), ("denoise", {"effort": "fast"})]
TURNS = 15


def times_beside(short: Callable[[], object], long: Callable[[], object]) -> list[float]:
    is_done = threading.Event()

    def keep_busy() -> None:
        while not is_done.is_set():
            long()

    thread = threading.Thread(target=keep_busy)
    thread.start()
    try:
        time.sleep(0.1)
        return timeit.repeat(short, number=1, repeat=TURNS)
    finally:
        is_done.set()
        thread.join()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into docs/performance.md")
    write, image, rows = parser.parse_args().write, picture("rgb uint8"), []
    long = partial(unspeck.adaptive_vector_median, image, 7)
    for name, options in SHORT:
        short = partial(getattr(unspeck, name), image, **options)
        # Typical and worst times, since the best would hide a wait.
        alone = statistics.median(timeit.repeat(short, number=1, repeat=TURNS))
        beside = times_beside(short, long)
        label = " ".join([f"`{name}`", *(f"{key}={value}" for key, value in options.items())])
        ratios = (f"{seconds / alone:.1f}" for seconds in (statistics.median(beside), max(beside)))
        rows.append([label, f"{1000 * alone:.0f}", *ratios])
    header = ["Short call on 1080p RGB", "Alone, ms", "Times as long beside a long call", "At worst"]
    publish("performance.md", "neighbours", f"{markdown(header, rows)}\n\nOn {machine()}.", write=write)


if __name__ == "__main__":
    main()
