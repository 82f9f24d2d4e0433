import pytest

from eventscope.families import MODELS
from eventscope.families.mrpp.model import MRPP


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(MODELS, MRPP.key, MRPP)
