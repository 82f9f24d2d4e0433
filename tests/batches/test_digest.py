"""The tables that compare a batch's windows."""

import numpy as np
import pandas as pd
import pytest

import eventscope as es
from eventscope_app.plots.reporting import batch_report_html


def u_shape(times):
    return 1 + 12 * (times % 100 / 50 - 1) ** 2


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    """The first day begins late."""
    times = es.Hawkes(priors={"alpha": 0.3, "beta": 20}).simulate(600, seed=1, background_rate=u_shape).times
    table = pd.DataFrame({"time": times, "desk": np.where(times < 200, "<a>", "b"), "size": times // 100})
    events = es.read_events(table, end=600).window(40)
    return es.batch(
        es.Hawkes(events_per_basis=50), events, tmp_path_factory.mktemp("days"), every=100, seed=1
    )


def test_backgrounds_line_up_by_the_time_in_the_window(days):
    table = days.background_ranges()
    assert (table["windows"].loc[:39].max(), table["windows"].loc[41:99].min()) == (5, 6)
    assert np.corrcoef(table["median"], u_shape(table.index.to_numpy().clip(max=99.9)))[0, 1] > 0.9


def test_each_window_meets_its_constant_model(days):
    table, fit = days.against_constant("desk"), days.fit(200)
    assert table["class"].tolist() == ["desk <a>"] * 2 + ["desk b"] * 4
    expected = (
        fit.scores["score"] - fit.constant_fit.scores["score"],
        *(x.branching_ratio()["mean"] for x in (fit.constant_fit, fit)),
    )
    assert table.loc["200"].iloc[:3].tolist() == pytest.approx(expected)
    assert (
        days.against_constant("size")["class"].tolist()
        == ["size up to 1.25"] * 2 + [""] * 2 + ["size from 3.75"] * 2
    )
    html = batch_report_html(days, fit.model, "desk")
    assert ("desk &lt;a&gt;" in html, "desk <a>" in html, "QQ plots of all windows" in html) == (
        True,
        False,
        True,
    )


def test_derived_quantities_and_residuals_are_each_fits_own(tmp_path):
    found = es.batch(es.MTDCPP(lags=2), es.sample("coal"), tmp_path, every=80, seed=1, ess=20)
    label = found.outcomes[0].label
    share = found.derived().set_index(["window", "quantity"]).loc[label, "endogenous_share"]
    assert share.tolist() == pytest.approx(found.fit(label).endogenous_share().tolist())
    quantiles = found.residual_quantiles()[label]
    np.testing.assert_allclose(quantiles, found.fit(label).residuals().quantile(quantiles.index))
    with pytest.raises(es.InputError, match="varying background"):
        found.background_ranges()
