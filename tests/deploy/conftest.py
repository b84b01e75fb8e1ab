import pytest

from tests.run.cluster.conftest import authority, kafka, own_kafka

__all__ = ["authority", "kafka", "own_kafka"]


def pytest_itemcollected(item):
    """pytest calls this only for the tests of this folder."""
    item.add_marker(pytest.mark.deploy)
