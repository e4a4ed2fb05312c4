import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("table")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the slow tests, and draw fewer examples")


def pytest_configure(config):
    examples = os.environ.get("UNSPECK_TEST_EXAMPLES", 10 if config.option.quick else 30)
    settings.register_profile(
        "seeded",
        max_examples=int(examples),
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    if config.option.quick:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
