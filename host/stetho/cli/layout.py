"""Findings as text in two columns."""

import shutil
from collections.abc import Sequence
from textwrap import fill


def two_columns(title: str, rows: Sequence[tuple[str, str]]) -> str:
    """A title over headings and their words, wrapped to the terminal. A repeated heading stands once."""
    indent = 4 + max((len(heading) for heading, _ in rows), default=0)
    width = max(indent + 30, min(110, shutil.get_terminal_size((110, 24)).columns))
    lines, previous = [title], None
    for heading, words in rows:
        first = f"  {heading if heading != previous else ''}".ljust(indent)
        lines.append(
            fill(words, width, initial_indent=first, subsequent_indent=" " * indent, break_on_hyphens=False)
        )
        previous = heading
    return "\n".join(lines) + "\n"
