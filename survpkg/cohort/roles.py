"""Which columns of a table an analysis uses, with each kind of missing value as an empty cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from survpkg.basics.text import folded
from survpkg.cohort.assembly.shaped import Shaped
from survpkg.config.dataset import DesignSpec
from survpkg.config.smooth import Smooth
from survpkg.errors import InputError, Problems, located
from survpkg.outcomes.events import require_listed_codes, without_other_codes
from survpkg.reading.columns import is_numeric, text_columns, with_clean_text
from survpkg.reading.factors import as_exact
from survpkg.reading.missing import known_codes_in, without_codes, without_values
from survpkg.reading.names import Names, respelt
from survpkg.reading.table import ROW_NAMES, UNNAMED, require_size
from survpkg.terms.formulas import Derived, expand
from survpkg.terms.splines import with_transforms

NUMERIC_ROLES = ("time", "start", "response", "entry", "case_weights")


@dataclass(frozen=True)
class UsedColumns:
    """The columns that an analysis uses, under the config's spelling of their names."""

    frame: pd.DataFrame
    others: pd.DataFrame  # the table's other columns, as they came
    covariates: list[str]  # the columns of the linear covariates
    formulas: list[str | Derived] | None  # the linear covariates, if any is a transform or a product
    auxiliary: list[str]
    references: dict[str, str]
    exact_levels: list[str]
    known_codes: list[str]  # the well-known codes for a missing value that stood among numbers
    exposure: str | None = None
    subgroups: Sequence[str] = ()


def choose_columns(
    frame: pd.DataFrame,
    spec: DesignSpec,
    smooth: Sequence[Smooth],
    problems: Problems,
    held_out: bool,
    auxiliary: Sequence[str] = (),
    hierarchy: bool = True,
    shaped: Shaped | None = None,
    not_covariates: Sequence[str] = (),
) -> UsedColumns:
    """Find the config's columns in the table. Any that is absent is noted as a problem.

    The columns in `not_covariates` are covariates only if they are listed.
    """
    require_size(*frame.shape)
    curved = [column for term in smooth for column in term.columns]
    formulas, listed = expanded_formulas(frame, spec, {*curved}, hierarchy), spec.covariates or ()
    if formulas is not None:
        sources = ([each] if isinstance(each, str) else each.sources for each in formulas)
        listed = tuple(dict.fromkeys(name for names in sources for name in names))
    wanted = {**spec.columns, "covariates": listed, "smooth": curved, "imputation.auxiliary": auxiliary}
    frame = respelt(frame, wanted, problems)
    with_roles, present = [name for names in spec.columns.values() for name in names], set(frame.columns)
    covariates, raw = list(listed), {*map(folded, shaped.sources)} if shaped else set()
    for key in ("covariates", "smooth", "imputation.auxiliary") if raw else ():
        for name in (name for name in wanted[key] if folded(name) in raw):
            problems.found.append(f"{key}: {name!r} already gives a time or an event. Leave it out.")
    if spec.covariates is None and present.issuperset(with_roles):  # or a misspelt one would be a covariate
        covariates = _other_columns(frame, [*with_roles, *auxiliary], problems)
        if skipped := raw.union(map(folded, not_covariates)):
            covariates = [name for name in covariates if folded(name) not in skipped]
    known, references = Names([*covariates, *curved, *auxiliary], "covariate"), {}
    for name, level in spec.categorical.items() if covariates + curved else ():
        with problems.noted(), located("categorical"):
            references[known.find(name)] = level
    misspelt = Problems() if held_out else problems  # a second table may lack what the first one has
    exact = _find_columns(frame, "exact_levels", spec.exact_levels, misspelt)
    if isinstance(spec.missing_values, dict):
        _find_columns(frame, "missing_values", list(spec.missing_values), misspelt)

    names = [*dict.fromkeys([*with_roles, *covariates, *curved, *auxiliary])]
    names = [name for name in names if name in present]
    used = without_listed_codes(with_clean_text(frame[names]), spec, shaped.made if shaped else ())
    for name in (name for name in names if name in (*exact, spec.cluster, spec.id)):
        used[name] = as_exact(used[name])
    numeric = {name for role in NUMERIC_ROLES for name in spec.columns.get(role, ())}
    numeric |= {term.of for term in smooth}
    known_codes = _empty_known_codes(used, numeric, {*covariates, *curved, *auxiliary} - references.keys())
    if spec.event is not None and spec.event.column in used:
        with misspelt.noted():
            require_listed_codes(used[spec.event.column], spec.event)
        used[spec.event.column] = without_other_codes(used[spec.event.column], spec.event)
    linear = [name for name in covariates if name in present and (formulas is not None or name not in curved)]
    others, auxiliary = frame.drop(columns=names), [name for name in auxiliary if name in present]
    return UsedColumns(used, others, linear, formulas, auxiliary, references, exact, known_codes)


def with_columns_of_curves(table: pd.DataFrame, spec: DesignSpec, smooth: Sequence[Smooth]) -> list[Smooth]:
    """The smooth terms, with the column of any transform as its `of`."""
    columns = {folded(str(name)) for name in table.columns.tolist()} if smooth else set()
    terms = list(with_transforms(smooth, lambda text: folded(text) in columns))
    roles = spec.columns | {"categorical": tuple(spec.categorical)}
    for position, (term, asked) in enumerate(zip(terms, smooth, strict=True)):
        for role in (role for role, names in roles.items() if term.of != asked.of and term.of in names):
            raise InputError(
                f"smooth.{position}: {asked.of!r} uses {term.of!r}, which is listed under {role}."
            )
        if any(other.columns == term.columns for other in terms[:position]):
            raise InputError(f"smooth.{position}: {term.of!r} has a curve already, in an earlier term.")
    return terms


def without_listed_codes(cells: pd.DataFrame, spec: DesignSpec, made: Sequence[str] = ()) -> pd.DataFrame:
    """The cells with each of the `missing_values` emptied.

    A value that was worked out may equal a code by chance. So the `made` columns are left alone, as are the
    derived ones unless the codes are given by column.
    """
    codes = spec.missing_values
    made = [*made, *(() if isinstance(codes, dict) else (each.name for each in spec.derive))]
    emptied, spared = without_codes(cells, codes), {*map(folded, made)} if codes else set()
    for position, name in enumerate(cells.columns.tolist() if spared else ()):
        if folded(str(name)) in spared:
            emptied.isetitem(position, cells.iloc[:, position].array)
    return emptied


def expanded_formulas(
    frame: pd.DataFrame, spec: DesignSpec, curved: set[str], hierarchy: bool
) -> list[str | Derived] | None:
    """The linear covariates with their formulas expanded, or None if none is a transform or a product."""
    if not any(mark in text for text in spec.covariates or () for mark in "(:^*"):
        return None
    columns = {folded(str(name)) for name in frame.columns}
    formulas = expand(spec.covariates or (), lambda text: folded(text) in columns, hierarchy)
    derived = [each for each in formulas if isinstance(each, Derived)]
    for each in derived:
        for role, names in spec.columns.items():
            for name in set(names).intersection(each.sources):
                raise InputError(
                    f"covariates: {each.name!r} uses {name!r}, which is already the {role} column."
                )
    # A curve of a column takes the place of its straight line, or of its transform.
    replaced = curved | {each.name for each in derived if len(each.parts) == 1 and each.sources[0] in curved}
    kept = [each for each in formulas if (each if isinstance(each, str) else each.name) not in replaced]
    return kept if derived else None


def _other_columns(frame: pd.DataFrame, with_roles: list[str], problems: Problems) -> list[str]:
    """The columns that have no role, which are the covariates if the config lists none."""
    others = [name for name in frame.columns if name not in (*with_roles, ROW_NAMES)]
    if any(UNNAMED.fullmatch(name) for name in others):
        problems.found.append("a column has no name. Name it, or list the columns to use under covariates.")
    return [name for name in others if not UNNAMED.fullmatch(name)]


def _find_columns(frame: pd.DataFrame, key: str, wanted: Sequence[str], problems: Problems) -> list[str]:
    found, names = [], Names(frame.columns if wanted else (), "column")
    for name in wanted:
        with problems.noted(), located(key):
            found.append(names.find(name))
    return found


def _empty_known_codes(used: pd.DataFrame, numeric: set[str], covariates: set[str]) -> list[str]:
    """Empty the cells such as `Unknown` in the columns that are meant as numbers, and return their texts."""
    found: set[str] = set()
    for name, column in text_columns(used):
        if name in numeric or (name in covariates and is_numeric(column)):
            codes = known_codes_in(column)
            used[name] = without_values(column, codes)
            found.update(codes)
    return sorted(found)
