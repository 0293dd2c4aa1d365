"""Where each key of the config belongs, for the message about a key at the wrong level."""

from collections.abc import Iterator, Sequence
from typing import get_args, get_origin

from pydantic import BaseModel

# Stands for the user's own name of an entry, as in `analyses.NAME`.
ANY_NAME = "NAME"
Place = tuple[str, ...]


def where_it_belongs(root: type[BaseModel], path: Sequence[str | int]) -> str | None:
    """The places that take the last key of `path`, as a phrase. None if no place below `root` does.

    Of several places, those nearest to where the user wrote the key are named.
    """
    *written, key = map(str, path)

    def distance(place: Place) -> tuple[bool, int]:
        shared = 0
        while shared < min(len(place), len(written)) and place[shared] in (written[shared], ANY_NAME):
            shared += 1
        is_elsewhere = place[:1] == ("simulations",) and not shared  # it repeats the keys of an analysis
        return is_elsewhere, sum(step != ANY_NAME for step in place[shared:])

    places = dict.fromkeys(place for place, name in _keys(root, (), ()) if name == key)
    if not places:
        return None
    least = min(map(distance, places))
    nearest = [place for place in places if distance(place) == least]
    return " or ".join(f"under {'.'.join(place)}" if place else "at the top level" for place in nearest)


def _keys(kind: object, place: Place, above: tuple[type, ...]) -> Iterator[tuple[Place, str]]:
    """Each key that a value of this type can hold, at any depth, with its place."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        if kind in above:
            return
        is_named = "name" in kind.model_fields and place[-1:] == ("",)
        place = tuple(filter(None, (*place, ANY_NAME if is_named else "")))
        for name, field in kind.model_fields.items():
            if not (is_named and name == "name"):
                yield place, field.alias or name
                yield from _keys(field.annotation, (*place, field.alias or name), (*above, kind))
    else:
        # An empty step marks a list, whose entries the user writes as a mapping if they have names.
        steps: dict[object, Place] = {dict: (ANY_NAME,), tuple: ("",)}
        for part in get_args(kind):
            yield from _keys(part, place + steps.get(get_origin(kind), ()), above)
