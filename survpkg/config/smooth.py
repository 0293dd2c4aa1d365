"""The keys of a smooth term."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from survpkg.config.base import Integer, Number, Spec, by_shape, mistake, one_of

KnotCount = Annotated[Integer, Field(ge=0, le=100)]
KnotPositions = Annotated[tuple[Number, ...], AfterValidator(lambda knots: tuple(sorted(set(knots))))]


class Smooth(Spec):
    """A curve f(`of`), or a varying coefficient `by` × θ(`of`)."""

    of: str
    by: str | None = None
    basis: Annotated[Literal["spline"], one_of("spline")] = "spline"
    degree: Annotated[Integer, Field(ge=1, le=5)] = 3
    knots: Annotated[KnotCount | KnotPositions, by_shape(KnotCount, KnotPositions)] = 2

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.of,) if self.by is None else (self.of, self.by)

    @model_validator(mode="after")
    def _refuse_varying_with_itself(self) -> Self:
        if self.by == self.of:
            raise mistake(f"is the same column as `of`. Leave it out for a curve of {self.of!r}.", at="by")
        return self


class SmoothSpec(Spec):
    """What an analysis adds to its data set's design."""

    smooth: tuple[Smooth, ...] = ()

    @model_validator(mode="after")
    def _refuse_repeats(self) -> Self:
        columns = [term.columns for term in self.smooth]
        for position, pair in enumerate(columns):
            if pair in columns[:position]:
                raise mistake("repeats an earlier term.", at=f"smooth.{position}")
        return self
