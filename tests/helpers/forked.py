"""The command line in a process that starts with its libraries loaded, which saves seconds on each call."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from fogkit.cli import main

CONTEXT = multiprocessing.get_context("spawn" if sys.platform == "win32" else "forkserver")
if sys.platform != "win32":
    CONTEXT.set_forkserver_preload([__name__, "fogkit.reporting.comparing.sweep", "fogkit.reporting.runs.check"])


def _main(words, cwd, env, outputs):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    for stream, file in zip((sys.stdout, sys.stderr), outputs, strict=True):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT | os.O_APPEND), stream.fileno())
    sys.argv = ["fogkit", *words]
    main()


def run(words, cwd=".", env=os.environ, timeout=900):
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [Path(scratch, "stdout"), Path(scratch, "stderr")]
        process = CONTEXT.Process(target=_main, args=(words, Path(cwd).resolve(), dict(env), outputs))
        process.start()
        process.join(timeout)
        process.kill()
        process.join()
        return subprocess.CompletedProcess(words, process.exitcode, *(file.read_text("utf-8") for file in outputs))
