"""Runs the command line in a process of its own."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "dyntree"]


def cli(*arguments, given=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, input=given
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def failure(*arguments, given=None):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, input=given
    )
    assert done.returncode == 1
    assert done.stderr.count("Error: ") == 1 and "Traceback" not in done.stderr
    return done.stderr
