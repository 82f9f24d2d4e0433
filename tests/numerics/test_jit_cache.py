"""Compiled functions of a plug-in, imported afresh from a folder of their own as a new process would."""

import importlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from numba.core import caching

import eventscope as es
from eventscope.numerics import jit

HEAD = f"from {jit.__name__} import jit\n"
FILES = {
    "plug_constants": "from collections import namedtuple\nSCALE = 2.0\nPair = namedtuple('Pair', 'a b')\n",
    "plug_inner": HEAD + "import plug_constants\n@jit\ndef inner(x):\n return plug_constants.SCALE * x\n",
    "plug_outer": HEAD + "from plug_inner import inner\n@jit\ndef outer(pair):\n return inner(pair.a)\n",
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name, source in FILES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    return tmp_path


def run():
    """The result, and whether it came from the cache."""
    for name in FILES:
        sys.modules.pop(name, None)
    outer = importlib.import_module("plug_outer").outer
    return outer(importlib.import_module("plug_constants").Pair(a=1.0, b=10.0)), bool(outer.stats.cache_hits)


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("plug_inner", "* x", "+ x", 3),
        ("plug_constants", "2.0", "5.0", 5),
        ("plug_constants", "'a b'", "'b a'", 2),
    ],
    ids=["kernel", "constant", "fields"],
)
def test_a_change_in_another_file_is_noticed(folder, name, old, new, expected):
    assert [run(), run()] == [(2, False), (2, True)]
    edit(folder / f"{name}.py", old, new)
    assert [run(), run()] == [(expected, False), (expected, True)]


def test_a_kernel_that_uses_an_overload_is_never_stale(folder):
    overloaded = "from numba.extending import overload\ndef inner(x): ...\n"
    (folder / "plug_inner.py").write_text(overloaded + "overload(inner)(lambda x: lambda x: 2 * x)\n")
    assert run()[0] == 2
    edit(folder / "plug_inner.py", "2 * x", "3 * x")
    assert run()[0] == 3


def test_a_failed_write_or_a_damaged_file_costs_only_time(folder, monkeypatch):
    def fill_the_disk(*_):
        raise OSError(28, "No space left on device")

    run()
    edit(folder / "plug_outer.py", "pair.a", "pair.b")
    with monkeypatch.context() as patch:
        patch.setattr(caching.IndexDataCacheFile, "_save_data", fill_the_disk)
        assert run() == (20, False)
    assert run() == (20, False)
    for path in folder.rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(), run()] == [(20, False), (20, True)]


def test_without_a_home_the_cache_is_a_private_temporary_folder_or_none(folder, monkeypatch):
    # A file in a folder's place stops root too.
    (blocked := folder / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(blocked))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    assert [run(), run()] == [(2, False), (2, True)]
    next(folder.glob("eventscope-kernels-*")).chmod(0o777)
    assert [run(), run()] == [(2, False), (2, False)]


def test_a_read_only_install_imports(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(es.__file__).parent, tmp_path / "eventscope", ignore=ignored)
    for each in package.rglob("__init__.py"):
        (each.parent / "__pycache__").touch()
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(package / "__pycache__"))
    environment = os.environ | blocked | {"PYTHONPATH": str(tmp_path), "TMPDIR": str(tmp_path)}
    code = "import eventscope; print(eventscope.__file__)"
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.stdout.startswith(str(package)), done.stderr


def test_every_kernel_of_the_package_can_be_cached():
    from eventscope.numerics.jit_cache import fingerprint

    modules = [module for name, module in sys.modules.items() if name.startswith("eventscope.")]
    kernels = {x for module in modules for x in vars(module).values() if numba.extending.is_jitted(x)}
    assert all(map(jit.has_cache, kernels))
    assert len(set(map(fingerprint, kernels))) == len(kernels) > 100
