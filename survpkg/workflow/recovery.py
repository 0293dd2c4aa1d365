"""Clearing what a killed run left, so that the same command resumes it."""

import os
import shutil
import socket
import sys
from contextlib import suppress
from pathlib import Path

from survpkg.workflow.layout import RESULTS

PRESENCE = Path(".snakemake/survpkg-host")
SNAKEMAKES_LOCKS = Path(".snakemake/locks")


def take_over() -> None:
    """Remove Snakemake's lock and any scratch files, if the run that left them is certainly dead.

    Each run holds a shared lock on PRESENCE, which the system releases when the process ends. Some file
    systems lock on one host alone, so a run that was last seen on another host is left as it is.
    """
    if sys.platform == "win32":
        return
    import fcntl

    with suppress(OSError):  # the folder is read-only, or its file system has no locks
        PRESENCE.parent.mkdir(exist_ok=True)
        descriptor = os.open(PRESENCE, os.O_RDWR | os.O_CREAT, 0o666)  # open until the process ends
        host, is_locked = socket.gethostname().encode(), any(SNAKEMAKES_LOCKS.glob("*"))
        with suppress(BlockingIOError):  # another run is alive
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if not is_locked:
                os.ftruncate(descriptor, 0)
                os.write(descriptor, host)
            elif os.read(descriptor, len(host) + 1) == host:
                shutil.rmtree(SNAKEMAKES_LOCKS)
                for scratch in RESULTS.rglob(".*.tmp"):
                    scratch.unlink()
        fcntl.flock(descriptor, fcntl.LOCK_SH)
