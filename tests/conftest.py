import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("table")

settings.register_profile(
    "seeded",
    max_examples=int(os.environ.get("UNSPECK_TEST_EXAMPLES", 30)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
