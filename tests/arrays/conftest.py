import dask
import pytest


@pytest.fixture
def no_compute():
    """Makes a context in which any dask computation fails the test."""

    def refuse(*_, **__):
        pytest.fail("a lazy array was computed")

    return lambda: dask.config.set(scheduler=refuse)
