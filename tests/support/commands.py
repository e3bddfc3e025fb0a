"""Runs the command line, and asks for other tools."""

import io
import os
import subprocess
import sys
from unittest import mock

import pytest

from dyntree import _cli

COMMAND = [sys.executable, "-m", "dyntree"]


def need(is_there, what):
    """CI has every tool, and may skip nothing."""
    if not is_there:
        (pytest.fail if os.environ.get("DYNTREE_ALL_TOOLS") else pytest.skip)(f"needs {what}")


def _in_this_process(words, given):
    streams = {
        "stdin": io.TextIOWrapper(io.BufferedReader(io.BytesIO((given or "").encode())), "utf-8"),
        "stdout": io.TextIOWrapper(io.BytesIO(), "utf-8"),
        "stderr": io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace"),
    }
    with (
        mock.patch.multiple(sys, argv=["dyntree", *words], **streams),
        pytest.raises(SystemExit) as ended,
    ):
        _cli.main()
    for stream in streams.values():
        stream.seek(0)
    return ended.value.code, streams["stdout"].read(), streams["stderr"].read()


def run(*arguments, given=None, apart=False):
    """Returns the status, the output and the errors. `apart` asks for a process of its own."""
    words = list(map(str, arguments))
    if not apart and words[:1] != ["check"]:  # which forks, and this process has threads
        return _in_this_process(words, given)
    done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, input=given)
    return done.returncode, done.stdout, done.stderr


def cli(*arguments, **options):
    status, output, errors = run(*arguments, **options)
    assert (status, errors) == (0, "")
    return output


def failure(*arguments, **options):
    status, _, errors = run(*arguments, **options)
    assert status == 1
    assert errors.count("Error: ") == 1 and "Traceback" not in errors
    return errors
