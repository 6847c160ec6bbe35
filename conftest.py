"""Settings that the tests and the docstrings' examples share."""

import os

import pytest
from hypothesis import HealthCheck, settings

import matpop
from matpop.measures import registry

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", max_examples=3000, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


def pytest_configure():
    """The workers fill the cores, so each gets one thread for its linear algebra."""
    for name in "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS":
        os.environ.setdefault(name, "1")


def pytest_make_parametrize_id(val, argname):
    """Workers must name the tests alike, and the bytes of an archive hold the time at which it was made."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture(autouse=True)
def _examples_know_matpop(doctest_namespace):
    doctest_namespace["mp"] = matpop


@pytest.fixture(autouse=True, scope="session")
def _the_users_cache_is_left_alone(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MATPOP_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(autouse=True)
def _measures_stay_local(monkeypatch):
    """What a test or an example registers ends with it."""
    monkeypatch.setattr(registry, "_measures", dict(registry._measures))
    monkeypatch.setattr(registry, "_discovery", registry._discovery)
