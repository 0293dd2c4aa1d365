"""A real SLURM of one node, on loopback, that lives as long as a `with` block."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

# Inside a job, srun looks here whatever SLURM_CONF says.
CONFIG = Path("/etc/slurm/slurm.conf")
# Signs of a machine that belongs to a cluster: other places for the file, and the cache of a configless node.
OTHER_CONFIGS = [
    Path("/etc/slurm-llnl/slurm.conf"),
    Path("/usr/local/etc/slurm.conf"),
    Path("/run/slurm/conf"),
]
VARIABLES = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JOB_ID")

SETTINGS = """\
# Written by survpkg's `make test-cluster`, which removes it when it ends.
ClusterName=survpkg
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=43200
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=test Nodes={host} Default=YES State=UP
"""


def refuse_a_real_cluster(configs=(CONFIG, *OTHER_CONFIGS), environment=os.environ):
    signs = [str(path) for path in configs if os.path.lexists(path)]
    if signs := signs + [f"${name}" for name in VARIABLES if name in environment]:
        raise RuntimeError(f"This machine has a SLURM config of its own ({signs[0]}), so it is left alone.")


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60).stdout.strip()


def wait_for(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found


@contextmanager
def one_node_cluster():
    refuse_a_real_cluster()
    if os.geteuid() != 0 or not all(map(shutil.which, ["munged", "slurmctld", "slurmd"])):
        raise RuntimeError("This test needs root, and Debian's slurm-wlm and munge.")
    with ExitStack() as stack:
        state = Path(stack.enter_context(TemporaryDirectory(prefix="slurm-")))
        state.chmod(0o755)
        with CONFIG.open("x") as file:
            stack.callback(CONFIG.unlink)
            host = socket.gethostname().partition(".")[0]
            file.write(SETTINGS.format(host=host, state=state, ports=_free_ports()))
        subprocess.run(["mungekey", "--keyfile", state / "munge.key"], check=True)
        files = [f"--{name}-file={state}/munge.{name}" for name in ("key", "pid", "seed", "log")]
        stack.enter_context(
            _daemon("munged", "--foreground", "--force", f"--socket={state}/munge.socket", *files)
        )
        wait_for((state / "munge.socket").exists, "munged")
        stack.enter_context(_daemon("slurmctld", "-D"))
        stack.enter_context(_daemon("slurmd", "-D"))
        wait_for(lambda: output_of("sinfo", "--noheader", "--format=%T") == "idle", "the node")
        try:
            yield
        finally:
            output_of("scancel", "--partition=test")
            wait_for(lambda: not output_of("squeue", "--noheader"), "the jobs to end")


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def _daemon(*command):
    process = subprocess.Popen(command)
    try:
        yield
    finally:
        process.terminate()
        try:
            process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
