"""What happens if Snakemake changes the parts that it doesn't document."""

import re
from types import SimpleNamespace

import pytest

from survpkg import InputError
from survpkg.workflow.internals import Engine, RunBlock
from tests.support import ROOT


@pytest.mark.parametrize("use", [lambda: Engine(SimpleNamespace()), lambda: RunBlock({}).is_deployed])
def test_a_missing_part_is_named_with_the_version_to_install(use):
    with pytest.raises(InputError, match=r"Snakemake .* has changed .*(modifier|conda_env).*snakemake==9"):
        use()


def test_the_rule_files_reach_into_no_part_of_snakemakes_workflow():
    files = [ROOT / "Snakefile", ROOT / "workflow/Snakefile", *ROOT.glob("workflow/rules/*.smk")]
    assert [file.name for file in files if re.search(r"(?<![.\w])workflow\.\w", file.read_text())] == []
