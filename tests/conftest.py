import pytest
from hypothesis import HealthCheck, settings

from popdash.page.library import Library
from popdash.page.settings import Settings
from popdash.web.server.app import create_app
from popdash.web.server.warmup import warm_up

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def library():
    # As on a server: otherwise compiling would spend the first requests' time budgets.
    warm_up(create_app(Settings()))
    return Library.load(Settings())
