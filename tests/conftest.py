import pytest

from eventscope.numerics.cores import single_threaded


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The other test process needs the other core."""
    with single_threaded():
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share a server stay in one process, and so does each other file, for its fixtures."""
    for item in items:
        group = "server" if "server" in item.fixturenames else f"{item.path.parent.name}-{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: "server" not in item.fixturenames)
