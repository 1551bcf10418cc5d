import pytest
from hypothesis import HealthCheck, settings

from popdash.web.library import Library
from popdash.web.settings import Settings

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def library():
    return Library.load(Settings())
