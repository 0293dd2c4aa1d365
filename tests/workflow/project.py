"""A user's project in a scratch folder, driven through the real commands."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

from tests.support import ROOT


@dataclass
class Project:
    directory: Path

    @classmethod
    def create(cls, directory, frame, dataset, analyses):
        project = cls(directory)
        (directory / "config").mkdir(parents=True)
        frame.to_csv(project.data, index=False)
        project.write(
            {
                "datasets": {"trial": {"path": project.data.name, **dataset}},
                "analyses": {name: {"dataset": "trial", **settings} for name, settings in analyses.items()},
            }
        )
        return project

    @property
    def data(self):
        return self.directory / "données $1.csv"

    @property
    def results(self):
        return self.directory / "results"

    def read(self):
        return yaml.safe_load((self.directory / "config/config.yaml").read_text())

    def write(self, settings):
        (self.directory / "config/config.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))

    def change(self, analysis, **changes):
        settings = self.read()
        settings["analyses"].setdefault(analysis, {"dataset": "trial"}).update(changes)
        self.write(settings)

    def copy_to(self, directory):
        return Project(Path(shutil.copytree(self.directory, directory)))

    def run(self, *options, succeeds=True, source=ROOT):
        """Run `survpkg run`, with the package taken from `source`, and return all that it printed."""
        done = subprocess.run(
            [sys.executable, "-P", "-m", "survpkg", "run", self.directory, "--cores", "2", *options],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
            env=os.environ | {"PYTHONPATH": str(source)},
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        assert "Traceback" not in done.stdout
        return done.stdout

    def pending(self, *options, source=ROOT):
        """How many jobs of each rule the next run would start."""
        counts = re.findall(r"^(\w+) +(\d+)$", self.run("--dry-run", *options, source=source), re.MULTILINE)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}

    def contents(self):
        files = (file for file in self.results.rglob("*") if file.is_file())
        return {str(file.relative_to(self.results)): file.read_bytes() for file in files}
