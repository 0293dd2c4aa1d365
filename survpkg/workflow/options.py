"""Translating the options of `survpkg run` into Snakemake's command line."""

import hashlib
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

import yaml

from survpkg.config.reading import read_settings
from survpkg.errors import InputError
from survpkg.workflow.layout import ROOT, SNAKEFILE


def for_snakemake(directory: Path, options: Sequence[str]) -> list[str]:
    """Snakemake's arguments for running the packaged workflow in `directory` with the user's options."""
    # The default profile forces threads too, but the user may name another.
    arguments, key = ["--snakefile", str(SNAKEFILE), "--directory", str(directory), "--force-use-threads"], ""
    for option in options:
        if option.startswith(("--workflow-profile=", "--configfile=", "--configfiles=")):
            key, option = option.split("=", 1)
            arguments.append(key)
        elif option.startswith("-"):
            key = option
            arguments.append(option)
            continue
        if option == "slurm" and find_spec("snakemake_executor_plugin_slurm") is None:
            raise InputError("SLURM needs a plugin. Add it with: pip install snakemake-executor-plugin-slurm")
        if key == "--workflow-profile":
            option, key = _profile(option), ""
        elif key in ("--configfile", "--configfiles") and Path(option).is_file():
            option = _as_snakemake_reads_it(Path(option), directory)
        arguments.append(option)
    if "--workflow-profile" not in arguments and Path("default").exists():
        arguments[4:4] = ["--workflow-profile", _profile("default")]
    return arguments


def _profile(name: str) -> str:
    """The full path of the profile of this name, or the name itself if no folder holds such a profile.

    Snakemake would take any folder of this name for the profile, even a folder of job scripts or logs.
    """
    for folder in (Path(name), Path("profiles") / name, ROOT / "profiles" / name):
        if any(folder.glob("profile*.yaml")) or any(folder.glob("config*.yaml")):
            return str(folder.resolve())
    return name


def _as_snakemake_reads_it(config: Path, directory: Path) -> str:
    """The path of a config that Snakemake can open: the file itself, or else a plain copy.

    Snakemake opens a config before survpkg does, and only as plain UTF-8.
    """
    settings = read_settings(config)
    try:
        yaml.safe_load(config.read_text("utf-8"))
    except ValueError, yaml.YAMLError:
        text = yaml.safe_dump(settings, sort_keys=False)
        copy = directory / ".snakemake/configs" / hashlib.sha256(text.encode()).hexdigest()[:16] / config.name
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(text)
        return str(copy)
    return str(config)
