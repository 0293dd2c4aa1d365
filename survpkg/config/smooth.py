"""The keys of a smooth term."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_serializer, model_validator

from survpkg.config.base import Ascending, Integer, Number, Spec, by_shape, mistake, one_of

KnotCount = Annotated[Integer, Field(ge=0, le=100)]
KnotPositions = Annotated[tuple[Number, ...], Ascending]
KernelName = Literal["gaussian", "epanechnikov", "biweight"]
Bandwidth = Annotated[Number, Field(gt=0)]
ByFolds = Annotated[str, one_of("cv", hint=" Any other bandwidth is a number.")]

# The basis that each parameter belongs to.
OWNERS = dict.fromkeys(["degree", "knots"], "spline")
OWNERS |= dict.fromkeys(["kernel", "bandwidth", "curve_bandwidth"], "kernel")


class Smooth(Spec):
    """A curve f(`of`), or a varying coefficient `by` × θ(`of`)."""

    of: str
    by: str | None = None
    basis: Annotated[Literal["spline", "kernel"], one_of("spline", "kernel")] = "spline"
    degree: Annotated[Integer, Field(ge=1, le=5)] = 3
    knots: Annotated[KnotCount | KnotPositions, by_shape(KnotCount, KnotPositions)] = 2
    kernel: Annotated[KernelName, one_of(*get_args(KernelName))] = "gaussian"
    bandwidth: Annotated[Bandwidth | Literal["cv"] | None, by_shape(Bandwidth | None, ByFolds, str)] = None
    curve_bandwidth: Bandwidth | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.of,) if self.by is None else (self.of, self.by)

    @model_validator(mode="after")
    def _refuse_what_has_no_meaning(self) -> Self:
        if self.by == self.of:
            raise mistake(f"is the same column as `of`. Leave it out for a curve of {self.of!r}.", at="by")
        if self.by is not None and self.basis == "kernel":
            raise mistake("a kernel term can't be a varying coefficient. Use basis: spline.", at="by")
        for key, owner in OWNERS.items():
            if key in self.model_fields_set and self.basis != owner:
                raise mistake(f"belongs to basis: {owner}, and has no meaning with {self.basis}.", at=key)
        return self

    @model_serializer
    def _dump_parameters_in_use(self) -> dict[str, object]:
        return {key: value for key, value in self if OWNERS.get(key, self.basis) == self.basis}


class SmoothSpec(Spec):
    """The smooth terms that an analysis adds to its data set's covariates."""

    smooth: tuple[Smooth, ...] = ()

    @property
    def has_kernel(self) -> bool:
        return any(term.basis == "kernel" for term in self.smooth)

    @model_validator(mode="after")
    def _refuse_repeats(self) -> Self:
        for position, term in enumerate(self.smooth):
            earlier = self.smooth[:position]
            if any(other.columns == term.columns for other in earlier):
                raise mistake("repeats an earlier term.", at=f"smooth.{position}")
            if term.basis == "kernel" and any(other.basis == "kernel" for other in earlier):
                raise mistake(
                    "an analysis can have only one kernel term. Use basis: spline for the other curves.",
                    at=f"smooth.{position}.basis",
                )
        return self
