# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from hypothesis import settings

from gnuradio.jrc.blocks import failure

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
# For `--hypothesis-profile thorough`. Each version of Hypothesis draws other examples, so a property must pass this.
settings.register_profile("thorough", deadline=None, max_examples=1000, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_unnoticed_block_failure():
    yield
    assert not failure._take_failures()


@pytest.fixture(scope="session")
def gui():
    """The displays, with an application that needs no screen."""
    widgets = pytest.importorskip("PyQt5.QtWidgets")
    pytest.importorskip("pyqtgraph")
    application = widgets.QApplication(["tests", "-platform", "offscreen"])
    from gnuradio.jrc import gui

    yield gui
    application.quit()
