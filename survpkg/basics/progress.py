"""Progress bars for long loops."""

import sys
from collections.abc import Iterable

DELAY_SECONDS = 0.5


def with_progress[Item](items: Iterable[Item], label: str) -> Iterable[Item]:
    """Yield `items`, with a bar if standard error is a terminal and the loop turns out to be long."""
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, delay=DELAY_SECONDS, leave=False)
