"""The `survpkg` command."""

import argparse
import shlex
import shutil
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from survpkg.errors import InputError
from survpkg.version import __version__
from survpkg.workflow.bundle import EXAMPLE_FILES, ROOT, SNAKEFILE
from survpkg.workflow.logs import exit_on_user_error


def main(arguments: Sequence[str] | None = None) -> None:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # argparse can't tell DIR from the value of an option that it doesn't know, so it never sees those.
    options: list[str] = []
    if arguments[:1] == ["run"] and not {"-h", "--help"} & set(arguments):
        own = 2 if len(arguments) > 1 and not arguments[1].startswith("-") else 1
        arguments, options = arguments[:own], arguments[own:]
    parsed = _parser().parse_args(arguments)
    with exit_on_user_error():
        if parsed.command == "init":
            init(parsed.directory)
        else:
            run(parsed.directory, options)


def init(directory: Path) -> None:
    """Start a project on the example data. Nothing that is already there is overwritten."""
    if taken := [name for name in EXAMPLE_FILES if (directory / name).exists()]:
        raise InputError(f"{directory / taken[0]} already exists. Choose another folder.")
    try:
        for name in EXAMPLE_FILES:
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(ROOT / name, directory / name)
    except OSError as error:
        raise InputError(f"can't start a project in {directory}: {error.strerror}.") from None
    print(f"Started a project on the example data. Its settings are in {directory / EXAMPLE_FILES[0]}.")
    print(f"Run it with: survpkg run {shlex.quote(str(directory))}")


def run(directory: Path, options: Sequence[str]) -> None:
    """Run the packaged workflow in `directory`."""
    from snakemake.cli import main as snakemake

    from survpkg.workflow.layout import REPORT

    if not directory.is_dir():
        raise InputError(f"there is no folder {directory}. `survpkg init DIR` starts a project.")
    if "slurm" in options and find_spec("snakemake_executor_plugin_slurm") is None:
        raise InputError("SLURM needs a plugin. Add it with: pip install snakemake-executor-plugin-slurm")
    directory = directory.resolve()
    try:
        snakemake(["--snakefile", str(SNAKEFILE), "--directory", str(directory), *options])
    except SystemExit as stop:
        if stop.code:
            raise
    if (directory / REPORT).exists():
        print(f"Report: {directory / REPORT}", file=sys.stderr)  # standard output may hold a --dag


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="survpkg", description="Variable selection with honest uncertainty for survival regression."
    )
    parser.add_argument("--version", action="version", version=f"survpkg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    init_parser = commands.add_parser("init", help="start a project on the example data")
    init_parser.add_argument("directory", metavar="DIR", type=Path, help="the project's folder")
    run_parser = commands.add_parser(
        "run",
        help="run a project's analyses and write its report",
        usage="survpkg run [DIR] [snakemake options]",
        epilog="Options after DIR go to Snakemake, such as --cores 2, --dry-run, --configfile FILE or "
        "--workflow-profile slurm.",
    )
    run_parser.add_argument(
        "directory", metavar="DIR", type=Path, nargs="?", default=Path(), help="the project's folder (.)"
    )
    return parser
