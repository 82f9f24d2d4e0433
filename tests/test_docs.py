"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from eventscope_app.cli.commands import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_examples_and_links(tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    ran = 0
    for page in PAGES:
        text = page.read_text()
        for target in re.findall(r"\]\(([^)#]+)", text):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
        for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
            exec(code, {})
            ran += 1
        for line in re.findall(r"^eventscope ((?:fit|simulate|inspect) .*)", text, re.MULTILINE):
            assert CliRunner().invoke(app, shlex.split(line)).exit_code == 0, line
            ran += 1
    assert ran >= 6
