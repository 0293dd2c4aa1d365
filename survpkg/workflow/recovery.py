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


def take_over() -> bool:
    """Remove Snakemake's lock and any scratch files, if the run that left them is certainly dead.

    Returns whether another run is alive and holds Snakemake's lock.

    Each run holds a shared lock on PRESENCE, which the system releases when the process ends. Some file
    systems lock on one host alone, so a run that was last seen on another host is left as it is.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    is_taken = False
    with suppress(OSError):  # the folder is read-only, or its file system has no locks
        PRESENCE.parent.mkdir(exist_ok=True)
        descriptor = os.open(PRESENCE, os.O_RDWR | os.O_CREAT, 0o666)  # open until the process ends
        host, is_locked = socket.gethostname().encode(), any(SNAKEMAKES_LOCKS.glob("*"))
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            is_taken = is_locked
        else:
            if not is_locked:
                os.ftruncate(descriptor, 0)
                os.write(descriptor, host)
            elif os.read(descriptor, len(host) + 1) == host:
                shutil.rmtree(SNAKEMAKES_LOCKS)
                for scratch in RESULTS.rglob(".*.tmp"):
                    scratch.unlink()
        fcntl.flock(descriptor, fcntl.LOCK_SH)
    return is_taken
