"""The keys of a validation."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from survpkg.config.base import Ascending, Integer, Number, mistake
from survpkg.config.dataset import FileSpec
from survpkg.config.penalty import OneOrMoreNumbers

Times = Annotated[tuple[Number, ...], Field(min_length=1, max_length=100), OneOrMoreNumbers, Ascending]


class Validation(FileSpec):
    """Which rows are held out, and the times at which predictions for them are scored."""

    folds: Annotated[Integer, Field(ge=2, le=100)] | None = None
    holdout: Annotated[Number, Field(gt=0)] | None = None
    path: str | None = None
    times: Times | None = None

    @property
    def splits(self) -> int:
        """How many times some rows are held out and predicted."""
        return self.folds or 1

    @model_validator(mode="after")
    def _require_one_way(self) -> Self:
        if [self.folds, self.holdout, self.path].count(None) != 2:
            raise mistake("needs one of folds, holdout and path, as in {folds: 5}.")
        if self.holdout is not None and self.holdout >= 1 and not self.holdout.is_integer():
            raise mistake("must be a share below 1, or a whole number of patients.", at="holdout")
        for key in FileSpec.model_fields:
            if self.path is None and getattr(self, key):
                raise mistake("has no meaning without path.", at=key)
        return self
