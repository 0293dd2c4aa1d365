"""What all specifications share: they are frozen, know their keys, and fail with the key's path."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    WrapValidator,
    model_validator,
)
from pydantic_core import ErrorDetails, PydanticCustomError

from survpkg.errors import InputError, quoted, suggestion

# A name becomes a folder under results/, so it holds no separator and starts with no dot.
NAME = re.compile(r"\w[\w.-]{0,99}")


def mistake(message: str, at: str = "") -> PydanticCustomError:
    """An error for a validator to raise, about the key `at` below the value being checked."""
    return PydanticCustomError("mistake", "{message}", {"message": message, "at": at})


def one_of(*choices: str, hint: str = "") -> BeforeValidator:
    """A validator that refuses any other word, and points to the nearest choice."""

    def check(value: object) -> object:
        if value not in choices:
            raise mistake(f"{value!r} is not a choice. {suggestion(str(value), choices)}{hint}")
        return value

    return BeforeValidator(check)


def by_shape(plain: Any, structured: Any) -> WrapValidator:
    """A validator for a key that is one value, or else a mapping or list. It reports on that form alone."""
    adapter = cache(lambda is_structured: TypeAdapter(structured if is_structured else plain))
    return WrapValidator(
        lambda value, _: adapter(isinstance(value, Mapping | list | tuple)).validate_python(value)
    )


def as_list(value: object) -> object:
    """For a key that takes a list, or one value in its place."""
    return value if isinstance(value, list | tuple) else [value]


def _refuse_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise mistake(f"must be a number, not {str(value).lower()}.")
    return value


def _refuse_repeats(names: tuple[str, ...]) -> tuple[str, ...]:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise mistake(f"lists {quoted(repeated)} more than once.")
    return names


def _refuse_bad_names(entries: dict[str, Any]) -> dict[str, Any]:
    for name in entries:
        if not NAME.fullmatch(name):
            raise mistake(
                f"{name!r} can't name a folder. Use up to 100 letters, digits, '_', '-' and '.', "
                "starting with a letter or a digit."
            )
    return entries


FolderNames = AfterValidator(_refuse_bad_names)
Integer = Annotated[int, BeforeValidator(_refuse_boolean)]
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
            mistakes = [_describe(details) for details in error.errors()]
        heading = [f"there are {len(mistakes)} mistakes."] if len(mistakes) > 1 else []
        raise InputError("\n  ".join(heading + mistakes))

    @classmethod
    def from_stored(cls, settings: Mapping[str, Any]) -> Self:
        """Validate this class's keys among the settings of a job or an artifact, which hold others too."""
        return cls.parse({key: settings[key] for key in cls.model_fields if key in settings})

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, settings: object) -> object:
        if isinstance(settings, Mapping):
            for key in settings:
                if key not in cls.model_fields:
                    raise mistake(f"is not a key. {suggestion(str(key), cls.model_fields)}", at=str(key))
        return settings


_EXPECTED = {
    "tuple_type": "a list, such as [a, b]",
    "dict_type": "a mapping, such as {key: value}",
    "model_type": "a mapping, such as {key: value}",
    "string_type": "a name; put it in quotes",
}


def _describe(error: ErrorDetails) -> str:
    path = ".".join(str(key) for key in (*error["loc"], error.get("ctx", {}).get("at", "")) if key != "")
    if error["type"] == "mistake":
        message = error["msg"]
    elif error["type"] == "missing":
        message = "is required."
    elif error["type"] == "too_short" and not error["input"]:
        message = "needs at least one entry."
    elif error["type"] in _EXPECTED:
        message = f"must be {_EXPECTED[error['type']]} (found {error['input']!r})."
    else:
        message = f"{error['msg'].replace('Input should', 'must')} (found {error['input']!r})."
    return f"{path}: {message}" if path else message
