"""A run through a real SLURM: `make test-cluster`."""

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from tests.cluster.slurm import one_node_cluster, output_of, refuse_a_real_cluster, wait_for
from tests.support import STUDY, VETERAN
from tests.workflow.project import Project

ANALYSES = {"odds": {"error": "po", "resampling": {"replicates": 12, "per_job": 6}}}
# Without an accounting database, the default status command would wait for ever.
ON_SLURM = ["--workflow-profile", "slurm", "--slurm-status-command", "squeue", "--slurm-no-account"]
PROMPTLY = ["--slurm-init-seconds-before-status-checks", "3", "--seconds-between-status-checks", "3"]


@pytest.mark.cluster
def test_slurm_gives_the_local_numbers_and_a_lost_job_is_retried_with_more(veteran, tmp_path):
    local = Project.create(tmp_path / "local", veteran, VETERAN, ANALYSES)
    local.write(local.read() | {"simulations": {"study": STUDY | {"analyses": {"default": {}}}}})
    remote = local.copy_to(tmp_path / "my étude")
    local.run()

    with one_node_cluster(), remote.running(*ON_SLURM, *PROMPTLY) as process:
        lost = wait_for(lambda: output_of("squeue", "--noheader", "--format=%i").split(), "a job", 120)[0]
        output_of("scancel", lost)
        assert process.wait(timeout=400) == 0, remote.screen()
        listed = output_of("squeue", "--noheader", "--states=all", "--sort=i", "--format=%i|%k|%T|%C|%m|%l")

    jobs = pd.DataFrame([line.split("|") for line in listed.splitlines()])
    jobs.columns = ["id", "comment", "state", "cpus", "memory", "time"]
    done = jobs[jobs.state == "COMPLETED"]
    assert sorted(done.comment.str.split("_").str[1]) == [
        "effects",
        "resample",
        "resample",
        "simulate",
        "simulate",
    ]
    assert set(jobs.cpus) == {"1"}
    first, retry = jobs[jobs.comment == jobs.comment[jobs.id == lost].item()].itertuples()
    assert int(retry.memory.removesuffix("M")) == 2 * int(first.memory.removesuffix("M"))
    assert (first.time, retry.time) == ("11:00", "22:00")

    tables = [name for name in local.contents() if name.endswith(".parquet")]
    assert set(remote.contents()) == set(local.contents())
    for name in tables:
        ours, theirs = (pd.read_parquet(project.results / name) for project in (local, remote))
        assert_frame_equal(ours, theirs, check_exact=True)
    assert remote.pending() == {}


def test_a_machine_with_a_cluster_of_its_own_is_refused(tmp_path):
    config = tmp_path / "slurm.conf"
    refuse_a_real_cluster([config], {})
    with pytest.raises(RuntimeError, match="SLURM_CONF"):
        refuse_a_real_cluster([config], {"SLURM_CONF": "elsewhere"})
    config.write_text("ClusterName=real")
    with pytest.raises(RuntimeError, match="config of its own"):
        refuse_a_real_cluster([config], {})
