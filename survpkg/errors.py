"""The two errors that users see, and the wording that their messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """The config or the data can't be used. The message names the key, column or rows."""


class ConvergenceError(RuntimeError):
    """The model has no finite solution on this data."""


USER_ERRORS = (InputError, ConvergenceError)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of the message of any user error raised inside."""
    try:
        yield
    except USER_ERRORS as error:
        raise type(error)(f"{place}: {error}") from None


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join items with commas, counting those past `limit` instead of naming them."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - limit} more" if len(words) > limit else ""
    return ", ".join(words[:limit]) + rest


def quoted(names: Iterable[str], limit: int = 8) -> str:
    """A `listing` of names in quotes."""
    return listing(map(repr, names), limit)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence with the choice nearest to `word`, or with every choice if none is near."""
    options = list(choices)
    by_folded = {option.casefold(): option for option in options}
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    return f"Choose from {quoted(options, limit=20)}."
