"""What the rules run. Each job is given its settings, its input files by kind and its first output file.

What a job prints goes to its log.
"""

import json
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from survpkg.basics.text import printable
from survpkg.config.analysis import AnalysisSpec
from survpkg.config.base import as_list
from survpkg.config.dataset import Dataset
from survpkg.errors import InputError, listing
from survpkg.pipeline.artifacts import read_artifact, write_artifact
from survpkg.pipeline.chain import Chain
from survpkg.pipeline.stage import Stage
from survpkg.pipeline.stamps import OUTDATED, Settings, peek
from survpkg.workflow.rules import RULES, Job
from survpkg.workflow.settings import changed_during_run, changed_files, digest

Inputs = Mapping[str, Sequence[Path]]


def run_job(
    rule: str,
    settings: str,
    inputs: Mapping[str, str | Sequence[str]],
    output: str,
    data: str = "{}",
    threads: int = 1,
) -> None:
    """Run a rule's job. Its `settings` are JSON, as is `data`: the hash of each data file behind the job."""
    print(f"Settings: {settings}")
    parsed, hashes = json.loads(settings), json.loads(data)
    _refuse_changed_data(hashes)
    files = {kind: [Path(str(file)) for file in as_list(given)] for kind, given in inputs.items()}
    files.pop("other_data", None)  # these are the user's, have no stamp, and are opened by their paths
    for file in (file for of_kind in files.values() for file in of_kind if parsed["upstream"]):
        if digest(peek(file)["settings"]) not in parsed["upstream"]:
            raise InputError(
                f"{file} was made from other settings, data or code than this run's. That happens if they "
                "change during a run. Run the whole workflow again."
            )
    if (stage := RULES[rule].stage) is not None:
        _run_stage(stage, parsed, files, Path(output))
    else:
        module, function = RULES[rule].job.split(".")
        cores = {"cores": threads} if RULES[rule].is_parallel else {}
        getattr(import_module(f"{__name__}.{module}"), function)(parsed, files, Path(output), **cores)
    if "data" in parsed or "dataset" in parsed:
        # The job may have read a file that isn't the one in its stamp. If so, Snakemake deletes its outputs.
        _refuse_changed_data(hashes)
    if RULES[rule].is_final:
        name = Path(output).parent.name  # under a storage plugin, `output` is a copy in another place
        Path(Job(rule, analysis=name, simulation=name).file).with_name(OUTDATED).unlink(missing_ok=True)


def _refuse_changed_data(hashes: Mapping[str, str]) -> None:
    if changed := changed_files(hashes):
        raise InputError(changed_during_run(listing(changed)))


def _run_stage(stage: Stage[Any], settings: Settings, inputs: Inputs, output: Path) -> None:
    """Compute one stage of an analysis from the artifacts of earlier stages, and write its artifact."""

    def load(chain: Chain, earlier: Stage[Any]) -> list[Any]:
        assert earlier.kind is not None
        artifacts = (read_artifact(file, earlier.kind)[0] for file in inputs[earlier.kind])
        return [earlier.from_artifact(chain, artifact) for artifact in artifacts]

    dataset = Dataset.parse(settings["dataset"]) if "dataset" in settings else None
    chain = Chain(AnalysisSpec.from_stored(settings), settings.get("seed", 0), dataset=dataset, load=load)
    artifact = stage.to_artifact(chain, stage.compute(chain, settings.get("part", "")))
    write_artifact(output, artifact, settings)
    print(printable(artifact.table.to_string(max_rows=40, max_cols=20, max_colwidth=40)))
    print(*map(printable, artifact.details.get("warnings", ())), sep="\n")
