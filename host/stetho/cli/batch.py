"""Work through many files or subjects, in order, on one or more cores."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_in_order(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int = 1
) -> Iterator[Result]:
    """Yield each result as soon as its turn comes. `function` must be picklable and report its own errors."""
    if jobs <= 1 or len(items) <= 1:
        yield from _with_progress(map(function, items), len(items))
        return
    from concurrent.futures import ProcessPoolExecutor

    pool = ProcessPoolExecutor(min(jobs, len(items), os.cpu_count() or 1))
    try:
        chunk = max(1, min(8, len(items) // (8 * jobs)))
        yield from _with_progress(pool.map(function, items, chunksize=chunk), len(items))
    finally:
        pool.shutdown(cancel_futures=True)


def _with_progress(results: Iterable[Result], total: int) -> Iterator[Result]:
    if total < 2 or not sys.stderr.isatty():
        yield from results
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    # Output for the same terminal passes above the bar; output for a file or pipe must stay there.
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    console = Console(stderr=True, soft_wrap=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(results, total=total, description="Analysing")
