import pytest

from tests.alerting.rig import SECRET
from tests.alerting.served import Served


@pytest.fixture(autouse=True)
def hook_secret(monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", SECRET)


@pytest.fixture
async def served(tmp_path):
    async with Served(tmp_path).running() as running:
        yield running
