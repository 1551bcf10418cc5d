import pytest

from popdash import read_observations


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(tmp_path / "table", **options)

    return read
