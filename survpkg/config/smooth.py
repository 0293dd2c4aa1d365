"""The keys of a smooth term."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_serializer, model_validator

from survpkg.config.base import Ascending, Integer, Number, Spec, as_choice, by_shape, mistake, one_of

KnotCount = Annotated[Integer, Field(ge=0, le=100)]
KnotPositions = Annotated[tuple[Number, ...], Ascending]
KernelName = Literal["gaussian", "epanechnikov", "biweight"]
Bandwidth = Annotated[Number, Field(gt=0)]
ByFolds = Annotated[str, one_of("cv", hint=" Any other bandwidth is a number.")]

Basis = Literal["spline", "natural", "kernel"]

# The bases that each parameter belongs to.
OWNERS = {"degree": ["spline"]} | {key: ["spline", "natural"] for key in ("knots", "reference")}
OWNERS |= {key: ["kernel"] for key in ("kernel", "bandwidth", "curve_bandwidth")}
# The knots of a natural spline include the outer two.
NATURAL_KNOTS, FEWEST_NATURAL_KNOTS = 4, 3


class Smooth(Spec):
    """A curve f(`of`), or a varying coefficient `by` × θ(`of`)."""

    of: str
    by: str | None = None
    basis: Annotated[Basis, one_of(*get_args(Basis))] = "spline"
    degree: Annotated[Integer, Field(ge=1, le=5)] = 3
    knots: Annotated[KnotCount | KnotPositions, by_shape(KnotCount, KnotPositions)] = 2
    reference: Number | None = None
    kernel: Annotated[KernelName, one_of(*get_args(KernelName))] = "gaussian"
    bandwidth: Annotated[Bandwidth | Literal["cv"] | None, by_shape(Bandwidth | None, ByFolds, str)] = None
    curve_bandwidth: Bandwidth | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.of,) if self.by is None else (self.of, self.by)

    @model_validator(mode="before")
    @classmethod
    def _default_knots(cls, keys: object) -> object:
        is_natural = isinstance(keys, Mapping) and as_choice(keys.get("basis")) == "natural"
        return {"knots": NATURAL_KNOTS, **keys} if is_natural and isinstance(keys, Mapping) else keys

    @model_validator(mode="after")
    def _refuse_what_has_no_meaning(self) -> Self:
        if self.by == self.of:
            raise mistake(f"is the same column as `of`. Leave it out for a curve of {self.of!r}.", at="by")
        if self.by is not None and self.basis == "kernel":
            raise mistake("a kernel term can't be a varying coefficient. Use basis: spline.", at="by")
        for key, owners in OWNERS.items():
            if key in self.model_fields_set and self.basis not in owners:
                owner = " or ".join(owners)
                raise mistake(f"belongs to basis: {owner}, and has no meaning with {self.basis}.", at=key)
        if self.by is not None and self.reference is not None:
            raise mistake("has no meaning with by, since a varying coefficient is an effect.", at="reference")
        knots = self.knots if isinstance(self.knots, int) else len(self.knots)
        if self.basis == "natural" and knots < FEWEST_NATURAL_KNOTS:
            raise mistake("a natural spline needs at least 3, the outer two included.", at="knots")
        return self

    @model_serializer
    def _dump_parameters_in_use(self) -> dict[str, object]:
        keys = {key: value for key, value in self if self.basis in OWNERS.get(key, [self.basis])}
        return {key: value for key, value in keys.items() if key != "reference" or value is not None}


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
