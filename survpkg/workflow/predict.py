"""The command `survpkg predict`: predictions for new subjects from a finished analysis."""

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from survpkg.basics.text import printable
from survpkg.config.reader import FileSpec
from survpkg.errors import InputError, located, suggestion
from survpkg.reading.files import read_file
from survpkg.results.stored import OUTDATED_WARNING, read_analysis
from survpkg.workflow.rules import Job


def print_predictions(
    directory: Path, analysis: str, file: Path, times: Sequence[float], file_keys: Mapping[str, object]
) -> None:
    """Print predictions for the subjects in `file` as CSV, each with its row number in the file."""
    finished = {path.parent.name: path.parent for path in directory.glob(Job("summarise", analysis="*").file)}
    if analysis not in finished:
        hint = suggestion(analysis, sorted(finished)) if finished else "Run it, or give --directory."
        raise InputError(f"there is no finished analysis {analysis!r} in {directory.resolve()}. {hint}")
    fit = read_analysis(finished[analysis]).results
    with located(str(file)), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        table = fit.predict(read_file(file, FileSpec.parse(file_keys)).frame, times)
    for warning in [*(record.message for record in caught), *({OUTDATED_WARNING} & {*fit.warnings})]:
        print(printable(f"Warning: {warning}"), file=sys.stderr)
    try:
        table.rename(columns=printable).to_csv(sys.stdout, lineterminator="\n")
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
