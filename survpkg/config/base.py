"""`Spec`, the base class of every part of the config, and the validators that the parts share.

A mistake in the config is reported with the path of its key, as in `analyses.main.penalty`.
"""

import re
import reprlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from inspect import isfunction
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ModelWrapValidatorHandler,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from survpkg.basics.text import folded
from survpkg.config.places import where_it_belongs
from survpkg.errors import InputError, quoted, suggestion

# The placeholder that `survpkg init` writes where only the user can know the value.
UNDECIDED = "CHOOSE"
NO_KEY = "is not a key."
# A name becomes a folder under results/, so it holds no separator and starts with no dot.
NAME = re.compile(r"\w[\w.-]{0,99}")


def mistake(message: str, at: str = "") -> PydanticCustomError:
    """An error for a validator to raise, about the key `at` below the value being checked."""
    return PydanticCustomError("mistake", "{message}", {"message": message, "at": at})


def mistakes(found: Iterable[tuple[tuple[str | int, ...], PydanticCustomError]]) -> ValidationError:
    """Several errors for a validator to raise, each with the keys that lead to it."""
    details: Any = [{"type": error, "loc": place, "input": None} for place, error in found]
    return ValidationError.from_exception_data("config", details)


def as_choice(value: object) -> str:
    """A word in the spelling of the config's choices, so that `Buckley-James` becomes `buckley_james`."""
    return re.sub("[ -]", "_", folded(str(value)))


def one_of(*choices: str, hint: str = "") -> BeforeValidator:
    """A validator that accepts only these choices, and suggests the nearest one for any other word."""

    def check(value: object) -> object:
        if value is None or as_choice(value) not in choices:
            found = "is empty" if value is None else f"{value!r} is not a choice"
            raise mistake(f"{found}. {suggestion(str(value), choices)}{hint}")
        return as_choice(value)

    return BeforeValidator(check)


def by_shape(plain: Any, structured: Any, shape: Any = Mapping | list | tuple) -> WrapValidator:
    """A validator for a key with two forms: `structured` if the value is a `shape`, and otherwise `plain`.

    `shape` may also be a function that tells. Unlike a union of the two types,
    it reports mistakes only for the form that the user wrote.
    """
    names = ConfigDict(coerce_numbers_to_str=True)
    adapters = cache(lambda: (TypeAdapter(plain, config=names), TypeAdapter(structured)))
    fits = shape if isfunction(shape) else lambda value: isinstance(value, shape | BaseModel)
    return WrapValidator(lambda value, _: adapters()[fits(value)].validate_python(value))


def as_list(value: object) -> Sequence[object]:
    """The value as a list, for a key that accepts one value in place of a list."""
    return value if isinstance(value, list | tuple) else [value]


def as_named_entries(value_key: str | None = None) -> Callable[[object], object]:
    """A validator that turns `{name: entry}` into a list of entries, each with its `name`.

    The order of the entries matters, and a stored mapping would lose it. An entry that is a plain value goes
    under `value_key`.
    """

    def convert(value: object) -> object:
        if not isinstance(value, Mapping):
            return value
        entries = {name: {value_key: entry} if value_key else entry for name, entry in value.items()}
        return [
            {**entry, "name": name} if isinstance(entry, Mapping) else entry
            for name, entry in entries.items()
        ]

    return convert


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise mistake(f"must be a number, not {str(value).lower()}.")
    return value


def _as_whole(value: object) -> object:
    """Read text such as 1e3 as a number, which pydantic won't do for an integer."""
    return float(value) if isinstance(value, str) and re.fullmatch(r"[\d.]+[eE]\+?\d", value) else value


def _refuse_repeats(names: tuple[str, ...]) -> tuple[str, ...]:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise mistake(f"lists {quoted(repeated)} more than once.")
    return names


def _refuse_bad_names(entries: dict[str, Any]) -> dict[str, Any]:
    by_folder: dict[str, str] = {}
    for name in entries:
        if not NAME.fullmatch(name):
            raise mistake(
                f"{name!r} can't name a folder. Use up to 100 letters, digits, '_', '-' and '.', "
                "starting with a letter or a digit."
            )
        if (first := by_folder.setdefault(folded(name), name)) != name:
            raise mistake(f"{first!r} and {name!r} would share a folder on macOS and Windows. Rename one.")
    return entries


Ascending = AfterValidator(lambda values: tuple(sorted(set(values))))
FolderNames = AfterValidator(_refuse_bad_names)
Integer = Annotated[int, BeforeValidator(_as_whole), BeforeValidator(_refuse_boolean)]
Number = Annotated[float, BeforeValidator(_refuse_boolean)]
Columns = Annotated[tuple[str, ...], AfterValidator(_refuse_repeats)]


class Spec(BaseModel):
    """A validated part of the config."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @classmethod
    def parse(cls, settings: object) -> Self:
        """Validate plain settings, or raise an `InputError` with a line for each mistake."""
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise InputError(*(_describe(each, cls) for each in error.errors())) from None

    @classmethod
    def from_stored(cls, settings: Mapping[str, Any]) -> Self:
        """Validate this class's keys among the settings of a job or an artifact, which hold others too."""
        return cls.parse({key: settings[key] for key in cls.model_fields if key in settings})

    @model_validator(mode="wrap")
    @classmethod
    def _check_keys(cls, settings: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Report unknown keys and choices that are still open, along with the other keys' mistakes."""
        if not isinstance(settings, Mapping):
            return validate(settings)
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        refused = {key: f"{NO_KEY} {suggestion(str(key), keys)}" for key in settings if key not in keys} | {
            key: f"is a choice for you to make. Replace {UNDECIDED}, as the comment beside it says."
            for key, value in settings.items()
            if UNDECIDED in [item for item in as_list(value) if isinstance(item, str)]
        }
        if not refused:
            return validate(settings)
        found: list[tuple[tuple[str | int, ...], str]] = [((str(k),), text) for k, text in refused.items()]
        try:
            validate({key: value for key, value in settings.items() if key not in refused})
        except ValidationError as error:
            others = [each for each in error.errors() if each["loc"] and each["loc"][0] not in refused]
            found += [(each["loc"], _message(each)) for each in others]
        raise mistakes((place, mistake(text)) for place, text in found)


_EXPECTED = {
    "tuple_type": "a list, such as [a, b]",
    "dict_type": "a mapping, such as {key: value}",
    "model_type": "a mapping, such as {key: value}",
    "int_parsing": "a whole number",
    "float_parsing": "a number, with a decimal point if any",
    "bool_parsing": "true or false",
    "string_type": "a name; put it in quotes",
}


def _describe(error: ErrorDetails, root: type[Spec]) -> str:
    """One line of an `InputError`: the path of the key, and what is wrong with its value."""
    path = ".".join(str(key) for key in (*error["loc"], error.get("ctx", {}).get("at", "")) if key != "")
    message = _message(error)
    if message.startswith(NO_KEY) and (place := where_it_belongs(root, error["loc"])):
        nearest = message.removeprefix(NO_KEY) if message.endswith("?") else ""
        message = f"is not a key here. It belongs {place}.{nearest}"
    return f"{path}: {message}" if path else message


def _message(error: ErrorDetails) -> str:
    if error["type"] == "mistake":
        return error["msg"]
    if error["type"] == "missing":
        return "is required."
    if error["type"] == "too_short" and not error["input"]:
        return "needs at least one entry."
    found = "nothing" if error["input"] is None else reprlib.repr(error["input"])
    if error["type"] in _EXPECTED:
        return f"must be {_EXPECTED[error['type']]} (found {found})."
    return f"{error['msg'].replace('Input should', 'must')} (found {found})."
