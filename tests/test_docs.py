"""The manual's examples run and bear out its conclusions, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import eventscope as es
from docs.draw_pictures import FOLDER, PLOTS, run_examples
from eventscope_app.cli.commands import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def aftershocks(first, fit, tomorrow, rival, **_):
    assert ("missed" in first.notices[-1], "missed" in "".join(fit.notices)) == (True, False)
    assert (es.check_fit(fit).fits, es.check_fit(rival).fits) == (True, True)
    assert fit.summary().loc["p", ["mean", "lower", "upper"]].round(2).tolist() == [0.88, 0.74, 1.01]
    assert [round(x.summary().loc["alpha", "mean"], 2) for x in (rival, rival.constant_fit)] == [0.07, 0.79]
    assert es.forecast(rival, 24).counts["median"].iloc[-1] == pytest.approx(35, abs=3)
    assert 0.15 < tomorrow.chance_above(5) < 0.27
    assert "do not establish" in tomorrow.warnings[0]


def spikes(fit, blind, tuned, **_):
    assert es.check_fit(fit).fits
    assert fit.stimulus_filter("amplitude", range(15))["mean"].idxmax() == 6
    for each, count in ((blind, 19), (tuned, 1)):
        inhibiting = each.net_effects().query("under_model == 'inhibits'")
        assert inhibiting["verdict"].tolist() == ["unclear"] * count


def daily_patterns(fit, **_):
    assert fit.variance_shares().round(2).tolist() == [0.66, 0.28, 0.06]
    assert [fit.component_scores(x)[1].idxmax() for x in ("day", "unit")] == ["2013-03-08", "LGA-ATL"]


def hidden_rate(fit, fall, rise, wrong, **_):
    assert (es.check_fit(fit).fits, es.check_fit(wrong).fits) == (True, False)
    assert fall["lower"] > 2
    assert rise["lower"] < 1 < rise["median"]


CONCLUSIONS = {x.__name__.replace("_", "-"): x for x in (aftershocks, spikes, daily_patterns, hidden_rate)}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_and_links(page, tmp_path, monkeypatch):
    (tmp_path / "sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), anchor
    names = run_examples(page)
    if page.stem in CONCLUSIONS:
        CONCLUSIONS[page.stem](**names)
    for line in re.findall(
        r"^eventscope (?!serve)([a-z]+ \S+\.(?:csv|nc).*|simulate .*)", text, re.MULTILINE
    ):
        assert CliRunner().invoke(app, shlex.split(line)).exit_code == 0, line
    assert page.name == "README.md" or f"({page.relative_to(ROOT)})" in PAGES[0].read_text()


def test_the_script_draws_just_the_pictures_that_the_pages_show():
    shown = {name for page in PAGES for name in re.findall(r"pictures/([\w-]+)\.", page.read_text())}
    drawn = {name for pictures in PLOTS.values() for name in pictures} | {"explore", "tour"}
    assert shown == drawn == {path.stem for path in FOLDER.iterdir()}
