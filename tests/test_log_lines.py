# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio logs to standard output unless it is told otherwise, and a command may write a table or a file there."""

import os

from support import run_python

LOGS_DURING_A_COMMAND = """
from gnuradio.jrc.cli import main
main(["track", "-"])
from gnuradio import gr
gr.logger("a block").crit("a log line")
"""


def test_no_log_line_gets_into_a_table():
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GR_CONF_LOG")}
    result = run_python("-c", LOGS_DURING_A_COMMAND, env=environment, input="time_s,range_m,velocity_mps\n0,9,1\n")
    assert [line[:11] for line in result.stdout.splitlines()] == ["frame,time_"]
    assert "a log line" in result.stderr
