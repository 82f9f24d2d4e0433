"""Files as users bring them, through the command line. `inputs/expected.json` says what each must give."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from eventscope_app.cli.commands import app

INPUTS = Path(__file__).with_name("inputs")
EXPECTED = json.loads((INPUTS / "expected.json").read_text(encoding="utf-8"))


def inspect(name, *flags):
    return CliRunner().invoke(app, ["inspect", str(INPUTS / name), *EXPECTED[name]["args"], *flags, "--json"])


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refusal" in EXPECTED[name]])
def test_a_doubtful_file_is_refused_with_its_cause(name):
    result = inspect(name)
    assert result.exit_code == 2, result.output
    assert [word for word in EXPECTED[name]["refusal"] if word not in result.stderr.lower()] == []


@pytest.mark.parametrize("name", [name for name in EXPECTED if "expect" in EXPECTED[name]])
def test_a_file_gives_its_events(name):
    expected, result = EXPECTED[name], inspect(name)
    if result.exit_code == 2 and "or_answer" in expected:
        assert expected["or_answer"][-1] in result.stderr
        result = inspect(name, *expected["or_answer"])
    assert result.exit_code == 0, result.output
    found = json.loads(result.stdout)
    for key, (value, tolerance) in expected["expect"].items():
        assert abs(found[key] - value) <= tolerance, key
    notices = " ".join(found["notices"]).lower()
    assert [word for word in expected.get("notice", []) if word not in notices] == []
