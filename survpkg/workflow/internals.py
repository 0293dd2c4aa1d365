"""Every use that survpkg makes of names that Snakemake doesn't document, and may therefore change."""

import inspect
import logging
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from survpkg.errors import InputError
from survpkg.workflow.logs import exit_on_user_error

TESTED_VERSION = "9.27"
# The words by which two of Snakemake's errors are known.
LOCKED, WRITE_PROTECTED = "Directory cannot be locked", "Write-protected output files"
# The variables of a `run:` block that say where its commands run.
DEPLOYMENT = ("conda_env", "container_img", "env_modules")


@contextmanager
def _needing_internals() -> Iterator[None]:
    try:
        yield
    except (AttributeError, ImportError, KeyError, TypeError) as error:
        raise InputError(
            f"Snakemake {version('snakemake')} has changed a part that survpkg relies on ({error!r}). "
            f"Install a version that it works with: pip install 'snakemake=={TESTED_VERSION}.*'"
        ) from None


class Engine:
    """The Snakemake that is reading the Snakefile. `workflow` is the Snakefile's variable of that name."""

    @_needing_internals()
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_imported: bool = not workflow.modifier.is_main_snakefile()  # as a module of another workflow
        self.is_main_process: bool = workflow.is_main_process  # and not one that runs a job on a cluster
        self.is_dry_run: bool = workflow.output_settings.dryrun
        self.config_files: Sequence[Path] = workflow.overwrite_configfiles
        self.overrides: Mapping[str, Any] = workflow.config_settings.config
        # Snakemake itself learns of this option only after it has read the Snakefile.
        self.is_deleting_outputs = any(argument.startswith("--delete-a") for argument in sys.argv)

    @_needing_internals()
    def output_path(self, path: str) -> str:
        """Where a workflow that imports survpkg would put this output, with its `prefix` applied."""
        return str(self._workflow.modifier.path_modifier.replace_prefix(path, "output"))

    @_needing_internals()
    def default_to_every_core(self) -> None:
        """Use every core, unless the user gave a number or this is a part of another workflow."""
        from snakemake.utils import available_cpu_count

        settings = self._workflow.resource_settings
        if settings.cores is None and settings.nodes is None and not self.is_imported:
            settings.cores = self._workflow.global_resources["_cores"] = available_cpu_count()

    @_needing_internals()
    def keep_run_blocks_in_this_process(self) -> None:
        """As a module, have the rules defined so far run as they do under `--force-use-threads`.

        That option would change the outer workflow's rules too. Without it, Snakemake starts itself again for
        each job, unless the job's rule has the text of a command.
        """
        for rule in self._workflow.modifier.rules if self.is_imported else ():
            if rule.is_run and not rule.shadow_depth:
                rule.shellcmd = "# a job of survpkg"

    @property
    @_needing_internals()
    def local_cores(self) -> int:
        """The number of jobs that may run on this machine at once."""
        settings = self._workflow.resource_settings
        return int((settings.cores if self._workflow.local_exec else settings.local_cores) or 1)

    @_needing_internals()
    def force(self, files: Iterable[str]) -> None:
        """Have these files made again. Call this while Snakemake is finding its jobs."""
        self._workflow.dag.forcefiles.update(map(self._as_planned, files))

    @_needing_internals()
    def assume_times(self, times: Mapping[Path, int]) -> None:
        """Have Snakemake plan as if files had these times, in nanoseconds. Call this as `force` is called."""
        from snakemake.io import Mtime

        for file, time in times.items():
            self._workflow.iocache.mtime[self._as_planned(file.as_posix())] = Mtime(local=time / 1e9)

    def _as_planned(self, file: str) -> str:
        """Snakemake's name for a file. Under a storage plugin, that is the path of its local copy."""
        return str(self._workflow.modifier.modify_path(file, "output"))

    def submits_arrays_of(self, rule: str) -> bool:
        """Whether the SLURM plugin was told to submit this rule's jobs as arrays."""
        listed = getattr(getattr(self._workflow, "executor_settings", None), "array_jobs", None) or ""
        # A workflow that imports survpkg may have added to the rule's name.
        return any(name.strip() == "all" or rule in name for name in listed.replace(";", ",").split(","))


def include_with_its_default_target(workflow: Any, snakefile: str) -> None:
    """Include a Snakefile, and let its first rule be the default target, as a plain `include:` would not."""
    with exit_on_user_error(), _needing_internals():
        inspect.signature(workflow.include).parameters["overwrite_default_target"]
    workflow.include(snakefile, overwrite_default_target=True)


def cancel_timers() -> None:
    """Cancel the timers of Snakemake's scheduler, which would keep a finished run alive for a second."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


def replace_error(words: str, action: Callable[[], None]) -> None:
    """If Snakemake reports an error with these words, drop its message and call `action`."""
    from snakemake.logging import logger

    def is_shown(record: logging.LogRecord) -> bool:
        if is_replaced := words in str(record.msg):
            action()
        return not is_replaced

    logger.addFilter(is_shown)


@dataclass(frozen=True)
class RunBlock:
    """The variables of a rule's `run:` block, as `locals()` gives them."""

    variables: Mapping[str, Any]

    @property
    @_needing_internals()
    def is_deployed(self) -> bool:
        """Whether the job has a conda environment, a container or environment modules."""
        return any(self.variables[name] for name in DEPLOYMENT)

    def shell(self, command: Sequence[str]) -> None:
        """Run a command as `shell()` would inside the block: where it is deployed, and with its threads."""
        from snakemake.shell import shell

        shell("{command:q}", command=command, is_python_script=True, **self.variables)
