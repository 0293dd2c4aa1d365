"""The `survpkg` command, with its subcommands `init`, `check`, `run` and `predict`."""

import argparse
import gc
import io
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import chdir
from pathlib import Path

from survpkg.basics.garbage import collector_paused
from survpkg.basics.text import printable
from survpkg.basics.version import __version__
from survpkg.config.base import UNDECIDED
from survpkg.errors import InputError
from survpkg.workflow.layout import EXAMPLE_FILES, FINDINGS, MANUSCRIPT, REPORT, ROOT
from survpkg.workflow.logs import exit_on_user_error
from survpkg.workflow.terminal import Terminal


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # argparse can't tell DIR from the value of an unknown option, so Snakemake's options are split off first.
    options: list[str] = []
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        split = 2 if len(arguments) > 1 and not arguments[1].startswith("-") else 1
        arguments, options = arguments[:split], arguments[split:]
    parsed = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack the letters of a name
    with exit_on_user_error():
        if parsed.command == "init":
            init(parsed.directory, parsed.data, _file_keys(parsed))
        elif parsed.command == "check":
            check(parsed.directory, parsed.configfile)
        elif parsed.command == "predict":
            from survpkg.workflow.predict import print_predictions

            keys = _file_keys(parsed)
            print_predictions(parsed.directory, parsed.analysis, parsed.file, parsed.times, keys)
        else:
            run(parsed.directory, options)


def init(directory: Path, data: Path | None, file_keys: Mapping[str, object]) -> None:
    """Start a project on a data file, or on the examples. Nothing that is already there is overwritten."""
    if data is None and file_keys:
        raise InputError(f"--{next(iter(file_keys)).replace('_', '-')} has no meaning without --data.")
    names = EXAMPLE_FILES if data is None else EXAMPLE_FILES[:2]
    if taken := [name for name in names if (directory / name).exists()]:
        raise InputError(f"{directory / taken[0]} already exists. Choose another folder.")
    contents = {name: (ROOT / name).read_bytes() for name in names}
    if data is not None:
        from survpkg.cohort.drafting import draft_config

        contents[names[0]] = draft_config(data, directory, file_keys).encode()
    try:
        for name, content in contents.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            (directory / name).write_bytes(content)
    except OSError as error:
        raise InputError(f"can't start a project in {directory}: {error.strerror}.") from None
    folder = shlex.quote(str(directory))
    source = printable(str(data or "the example data"))
    print(f"Started a project on {source}. Its settings are in {directory / names[0]}.")
    if data is not None:
        print(f"Read them, replace any {UNDECIDED} there, and check them with: survpkg check {folder}")
    print(f"Run it with: survpkg run {folder}")


def check(directory: Path, files: Sequence[Path]) -> None:
    """Print how the data is read, with every warning. Any problems are raised as one `InputError`."""
    from survpkg.workflow.preflight import review_files

    _require_folder(directory)
    files = [file.resolve() for file in files]
    with chdir(directory):
        review = review_files(files)
    lines = [*review.facts, *(f"Warning: {warning}" for warning in review.warnings)]
    print(printable("\n".join(lines)), flush=True)
    review.problems.raise_any()
    if review.warnings:
        print("The analyses can run, but read each warning above before you trust them.")
    else:
        print("The config and the data have no problems.")


def run(directory: Path, options: Sequence[str]) -> None:
    """Run the packaged workflow in `directory`, and print its findings and the paths of its documents."""
    from survpkg.workflow.options import for_snakemake
    from survpkg.workflow.pool import POOL

    _require_folder(directory)
    directory, terminal = directory.resolve(), Terminal(verbose="--verbose" in options)
    arguments = for_snakemake(directory, [option for option in options if option != "--verbose"])
    with terminal.watching():
        try:
            POOL.warm_up(1 if (os.cpu_count() or 1) > 1 else 0)  # it loads on one core, Snakemake on another
            with collector_paused():
                from snakemake.cli import main as snakemake

                gc.freeze()  # searching Snakemake's modules for garbage would take a tenth of its start
            snakemake(arguments)
        except SystemExit as stop:
            if stop.code:
                raise
        finally:
            POOL.close()
    with chdir(directory):
        if (terminal.has_started or terminal.has_no_work) and terminal.has_findings():
            print(f"\n{Path(FINDINGS).read_text('utf-8')}", end="", flush=True)
            print(f"Manuscript: {directory / MANUSCRIPT}", file=sys.stderr)
    if (directory / REPORT).exists():
        print(f"Report: {directory / REPORT}", file=sys.stderr)  # standard output may hold a --dag


def _file_keys(parsed: argparse.Namespace) -> dict[str, object]:
    """The options that say how to read the data file, under their names in the config."""
    keys = ("sheet", "encoding", "decimal", "header_row", "skip_rows")
    return {key: value for key in keys if (value := getattr(parsed, key)) is not None}


def _require_folder(directory: Path) -> None:
    if not directory.is_dir():
        raise InputError(f"there is no folder {directory}. `survpkg init DIR` starts a project.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="survpkg", description="Variable selection with honest uncertainty for survival regression."
    )
    parser.add_argument("--version", action="version", version=f"survpkg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    init_parser = commands.add_parser("init", help="start a project, on your data or on the examples")
    init_parser.add_argument("directory", metavar="DIR", type=Path, help="the project's folder")
    init_parser.add_argument("--data", metavar="FILE", type=Path, help="draft the config from its columns")
    check_parser = commands.add_parser("check", help="list every problem of the config and the data")
    run_parser = commands.add_parser(
        "run",
        help="run a project's analyses and write its report",
        usage="survpkg run [DIR] [--verbose] [snakemake options]",
        epilog="--verbose shows Snakemake's log in place of the progress bar. Other options after DIR go to "
        "Snakemake, such as --cores 2, --dry-run, --configfile FILE or --workflow-profile slurm.",
    )
    for sub in (check_parser, run_parser):
        sub.add_argument(
            "directory", metavar="DIR", type=Path, nargs="?", default=Path(), help="the project's folder (.)"
        )
    instead = "in place of config/config.yaml"
    check_parser.add_argument("--configfile", metavar="FILE", type=Path, nargs="+", default=[], help=instead)
    predict_parser = commands.add_parser("predict", help="print predictions for new subjects, as CSV")
    predict_parser.add_argument("analysis", metavar="ANALYSIS", help="a finished analysis, or a model.json")
    predict_parser.add_argument("file", metavar="FILE", type=Path, help="a table with the covariates")
    predict_parser.add_argument("--times", metavar="T", type=float, nargs="+", default=[], help="of survival")
    predict_parser.add_argument("--directory", metavar="DIR", type=Path, default=Path(), help="the project")
    for sub in (init_parser, predict_parser):
        sub.add_argument("--sheet", help="the sheet of FILE, if it isn't the first")
        sub.add_argument("--encoding", help="the code page of FILE, if that isn't clear")
        sub.add_argument("--decimal", help="point or comma, if that isn't clear")
        sub.add_argument("--header-row", metavar="ROW", help="the row of FILE that has the column names")
        sub.add_argument("--skip-rows", metavar="ROW", nargs="+", help="rows of FILE that hold no patient")
    return parser
