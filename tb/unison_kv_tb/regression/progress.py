"""Shows how far the regression is: a bar on a terminal, and elsewhere a line now and then."""

import sys
from collections.abc import Collection, Mapping
from concurrent.futures import Future, wait
from pathlib import Path
from time import monotonic

from tqdm import tqdm

from unison_kv_tb.regression.result import LOG_FILE, Result, logs_by_test

_LINE_SECONDS = 10


class Progress:
    """It reads the logs of the runs, so they need tell it nothing."""

    def __init__(self, total: int) -> None:
        self._total, self._finished = total, 0
        self._bar = tqdm(total=total, unit=" tests", leave=False, disable=not sys.stderr.isatty())
        self._next_line = monotonic()

    def say(self, text: str) -> None:
        with tqdm.external_write_mode():
            print(text, flush=True)

    def next_result(self, folders: Mapping[Future[Result], Path]) -> Future[Result]:
        """Waits for one of these runs to end."""
        while not (done := wait(folders, timeout=1, return_when="FIRST_COMPLETED").done):
            self._show([folder for future, folder in folders.items() if future.running()])
        future = done.pop()
        self._finished += len(future.result().tests)
        return future

    def close(self) -> None:
        self._bar.close()

    def _show(self, folders: Collection[Path]) -> None:
        count, doing = self._finished, []
        for folder in folders:
            begun = list(logs_by_test(folder))
            count += max(0, len(begun) - 1)
            state = "starting" if (folder / LOG_FILE).exists() else "building"
            doing.append(f"{folder.name} {begun[-1] if begun else state}")
        if not self._bar.disable:
            self._bar.n = count
            self._bar.set_postfix_str(", ".join(doing))
        elif monotonic() >= self._next_line:
            self._next_line = monotonic() + _LINE_SECONDS
            print(f"[{count} of {self._total}] {', '.join(doing)}", file=sys.stderr, flush=True)
