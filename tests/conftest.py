import pytest

from eventscope.inference.blas import single_threaded


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The other test process needs the other core."""
    with single_threaded():
        yield


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One process runs all browser tests, with one server. Other files stay whole, for their fixtures."""
    for item in items:
        group = (
            "browser" if item.get_closest_marker("browser") else f"{item.path.parent.name}-{item.path.stem}"
        )
        item.add_marker(pytest.mark.xdist_group(group))
    items.sort(key=lambda item: item.get_closest_marker("browser") is None)
