"""The public data sets that the optional package SurvSet ships."""

import warnings

import pandas as pd

from survpkg.errors import InputError, suggestion
from survpkg.reading.table import Table

SOURCE = "the data set {} of SurvSet"


def read_survset(name: str) -> Table:
    """The data set of this name, with its rows numbered from 1."""
    from SurvSet.data import SurvLoader

    loader = SurvLoader()
    if name not in (names := loader.df_ds["ds"].tolist()):
        raise InputError(f"survset: there is no data set {name!r}. {suggestion(name, names)}")
    # SurvSet stores its data sets under deprecated names.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        frame: pd.DataFrame = loader.load_dataset(name)["df"]
    if frame["pid"].is_unique:  # `pid` numbers the patients, and is of use only as a cluster
        frame = frame.drop(columns="pid")
    return Table.numbered(frame.copy(), range(1, len(frame) + 1), [SOURCE.format(name)])
