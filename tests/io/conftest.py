import pytest


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes under a name whose extension says nothing."""

    def save(content, encoding="utf-8"):
        path = tmp_path / "pattern.dat"
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return save
