"""The command `survpkg predict`: predictions for new subjects from a finished analysis or a model.json."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from survpkg.basics.text import printable
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, located, suggestion
from survpkg.model import load_model
from survpkg.pipeline.stamps import OUTDATED
from survpkg.reading.files import read_file
from survpkg.results.predicting import Predicting
from survpkg.results.stored import OUTDATED_WARNING, read_analysis
from survpkg.workflow.rules import Job


def _model(directory: Path, name: str) -> tuple[Predicting, set[str]]:
    """The named analysis or exported model, and any warning that it is out of date."""
    finished = {path.parent.name: path.parent for path in directory.glob(Job("summarise", analysis="*").file)}
    if name in finished:
        fit = read_analysis(finished[name]).results
        return fit, {OUTDATED_WARNING} & {*fit.warnings}
    if name.lower().endswith(".json"):
        return load_model(name), {OUTDATED_WARNING} if Path(name).with_name(OUTDATED).exists() else set()
    hint = suggestion(name, sorted(finished)) if finished else "Run it, or give --directory."
    raise InputError(f"there is no finished analysis {name!r} in {directory.resolve()}. {hint}")


def print_predictions(
    directory: Path, analysis: str, file: Path, times: Sequence[float], file_keys: Mapping[str, object]
) -> None:
    """Print predictions for the subjects in `file` as CSV, each with its row number in the file."""
    model, outdated = _model(directory, analysis)
    with located(str(file)), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = model.predict(read_file(file, FileSpec.parse(file_keys)).frame, times)
    for warning in [*(record.message for record in caught), *outdated]:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    try:
        table.rename(columns=printable).to_csv(sys.stdout, lineterminator="\n")
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
