"""What `survpkg run` shows."""

import os
import pty
import subprocess
import sys
import termios
from contextlib import suppress

import pytest

pytestmark = pytest.mark.slow

# A stand-in for a Windows console, whose stream can't write once its descriptor has become a pipe.
ON_A_CONSOLE = """
import io, os, stat, sys

class Console(io.FileIO):
    def write(self, content):
        if stat.S_ISFIFO(os.fstat(2).st_mode):
            raise OSError("[WinError 1] Incorrect function")
        return super().write(content)

sys.stderr = io.TextIOWrapper(io.BufferedWriter(Console(2, "w", closefd=False)), line_buffering=True)
from survpkg.cli import main
main()
"""


def test_a_windows_console_shows_the_run(project):
    (project.results / "report.html").unlink()
    with (project.directory / "screen.txt").open("w") as screen:
        command = [sys.executable, "-c", ON_A_CONSOLE, "run", project.directory]
        assert subprocess.run(command, stdout=screen, stderr=screen, timeout=600).returncode == 0
    assert project.screen().endswith(f"Report: {project.results / 'report.html'}\n")
    assert "Finished jobid" in (project.directory / "logs/snakemake.out").read_text()


def test_on_a_terminal_a_bar_counts_the_jobs_and_the_log_goes_to_a_file(project):
    (project.results / "analyses/cox/coefficients.csv").unlink()
    (project.results / "manuscript/manuscript.docx").unlink()
    (project.results / "analyses/cox/selection.parquet").unlink()
    reading, writing = pty.openpty()
    termios.tcsetwinsize(writing, (24, 80))
    command, screen = [sys.executable, "-m", "survpkg", "run", project.directory], b""
    with subprocess.Popen(command, stdout=writing, stderr=writing) as process, suppress(OSError):
        os.close(writing)
        while chunk := os.read(reading, 4096):
            screen += chunk
    os.close(reading)
    assert (process.returncode, b"2 of 4 jobs" in screen, b"jobid" in screen) == (0, True, False), screen
    assert "Finished jobid" in (project.directory / "logs/snakemake.out").read_text()
    assert (project.results / "manuscript/manuscript.docx").exists()


def test_a_run_with_nothing_to_do_repeats_the_findings_and_a_dry_run_does_not(project):
    findings = (project.results / "findings.txt").read_text()
    assert all(words in findings for words in ("odds\n", "137 patients", "Warning: 12 replicates are few"))
    assert findings in project.run()
    assert findings not in project.run("--dry-run")


def test_findings_that_are_out_of_date_are_not_shown(project):
    project.change("cox", criterion="aic")
    assert "137 patients" not in project.run("--", "results/analyses/cox/selection.parquet")


def test_a_failure_of_snakemakes_own_is_shown(project):
    assert "No rule to produce nowhere.txt" in project.run("--", "nowhere.txt", succeeds=False)
    assert "unrecognized arguments: --nonsense" in project.run("--nonsense", succeeds=False)
