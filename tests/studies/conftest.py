import pytest

from rbl_sim.studies.runners import local
from tests.studies.tools import InlineRunner


@pytest.fixture
def inline(monkeypatch):
    """Commands run their jobs in this process, which spares starting workers."""
    runner = InlineRunner()
    monkeypatch.setattr(local, "LocalRunner", lambda count: runner)
    return runner
