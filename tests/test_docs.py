"""The manual's examples run, its links lead somewhere, and its guide yields a working model."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from eventscope_app.cli.commands import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REGISTER = """
import eventscope
from eventscope.families import MODELS

MODELS["weibull"] = eventscope.Weibull = Weibull
"""
USE = """
import eventscope as es
from eventscope_app.cli.commands import app
from typer.testing import CliRunner


def test_weibull_from_simulation_to_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in (
        "simulate --model weibull --set shape=3 --set scale=2 --end 900 --seed 1 --out w.csv",
        "fit w.csv --model weibull --seed 1 --out w.nc",
        "report w.nc --out w.html",
    ):
        assert CliRunner().invoke(app, line.split()).exit_code == 0, line
    fit = es.load_fit("w.nc")
    assert (abs(fit.summary()["mean"] - [3, 2]) < 4.5 * fit.summary()["sd"]).all()
    assert "Gap hazard" in (tmp_path / "w.html").read_text()
    assert es.compare(fit.events, [es.Weibull(), es.Hawkes()], seed=1).ranking["model"][0] == "weibull"
"""


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_and_links(page, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})
    for line in re.findall(
        r"^eventscope (?!serve)([a-z]+ \S+\.(?:csv|nc).*|simulate .*)", text, re.MULTILINE
    ):
        assert CliRunner().invoke(app, shlex.split(line)).exit_code == 0, line
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text()


def test_the_guide_to_adding_a_model(tmp_path):
    code = re.search(r"```py\n(.*?)```", (ROOT / "docs/adding-a-model.md").read_text(), re.DOTALL)[1]
    (tmp_path / "weibull.py").write_text(code + REGISTER)
    (tmp_path / "test_use.py").write_text(USE)
    tests = ["tests/families/test_contract.py", tmp_path / "test_use.py"]
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-qc",
        "pyproject.toml",
        "-p",
        "weibull",
        "-k",
        "weibull",
        *tests,
    ]
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    result = subprocess.run(command, cwd=ROOT, env=env, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout
    assert int(re.search(r"(\d+) passed", result.stdout)[1]) > 15
