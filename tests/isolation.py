# SPDX-License-Identifier: GPL-3.0-or-later
"""Python in a network namespace of its own, since UHD's search for devices broadcasts.

Every run needs a new process, because UHD opens a device only once. Most of a short run would then go on imports,
so one server makes those and forks for each run.
"""

import atexit
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import traceback
from functools import cache
from pathlib import Path

ISOLATED = ["unshare", "--map-root-user", "--net", sys.executable]
TIMEOUT_S = 240


def in_new_interpreter(*arguments):
    """For what depends on how Python starts or ends."""
    return subprocess.run([*ISOLATED, *map(str, arguments)], capture_output=True, text=True, timeout=TIMEOUT_S)


def isolated(*arguments):
    """Like `python ARGUMENTS` in the current folder: -m MODULE, -c CODE or a script, and then its own."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        print(
            json.dumps([Path.cwd(), outputs, list(map(str, arguments))], default=str), file=_server().stdin, flush=True
        )
        status = int(_server().stdout.readline())
        return subprocess.CompletedProcess(arguments, status, *(path.read_text() for path in outputs))


@cache
def _server():
    server = subprocess.Popen([*ISOLATED, __file__], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(server.communicate)
    return server


def _serve():
    for module in ("calibrate", "detect", "live"):
        __import__(f"gnuradio.jrc.cli.{module}")
    for request in sys.stdin:
        if (child := os.fork()) == 0:
            os._exit(_run(*json.loads(request)))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


def _run(folder, outputs, arguments):
    signal.alarm(TIMEOUT_S)
    os.chdir(folder)
    for descriptor, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    status, sys.argv = 0, arguments[arguments[0] in ("-m", "-c") :]
    try:
        if arguments[0] == "-c":
            exec(arguments[1], {})
        else:
            (runpy.run_module if arguments[0] == "-m" else runpy.run_path)(sys.argv[0], run_name="__main__")
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
        status = 1
    atexit._run_exitfuncs()
    sys.stdout.flush()
    return status


if __name__ == "__main__":
    _serve()
