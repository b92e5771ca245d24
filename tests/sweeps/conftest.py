import sys

import pytest
from sweeps.support import Desk


@pytest.fixture
def desk(tmp_path, monkeypatch):
    desk = Desk(tmp_path)
    monkeypatch.chdir(desk.folder)
    monkeypatch.syspath_prepend(desk.folder)
    yield desk
    sys.modules.pop("my_agents", None)
