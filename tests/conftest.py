import os

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("table")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="no slow tests, fewer combinations and examples")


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
    """A quick run tries every value of a test's parameters, but not every combination of them."""
    if not config.option.quick:
        return
    tried, kept, left_out = set(), [], []
    for item in items:
        parameters = item.callspec.params.items() if hasattr(item, "callspec") else [(None, None)]
        values = {(item.function, name, id(value)) for name, value in parameters}
        (left_out if values <= tried or item.get_closest_marker("slow") else kept).append(item)
        tried |= values
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


@pytest.fixture
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
