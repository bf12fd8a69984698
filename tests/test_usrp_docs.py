# SPDX-License-Identifier: GPL-3.0-or-later
"""The pages of the manual that open a radio, on the virtual USRP. Like its other tests, these run alone."""

import pytest
from manual import PAGES, needs_radio, run_page


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if needs_radio(page.read_text())])
def test_usrp_page_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_page(PAGES[name].read_text())
