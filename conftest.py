"""Settings that the tests and the docstrings' examples share."""

import pytest
from hypothesis import HealthCheck, settings

import matpop

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", max_examples=3000, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _examples_know_matpop(doctest_namespace):
    doctest_namespace["mp"] = matpop
