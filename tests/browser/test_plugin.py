import pytest
from playwright.sync_api import expect

from tests.browser.driver import Dashboard, serving
from tests.plug_ins import GUIDES, install

pytestmark = pytest.mark.browser


@pytest.mark.slow
def test_renewal_shows_its_hazard_under_each_family(visit):
    app = visit("sample=grasshopper&model=renewal")
    app.wait_for_fit("Renewal (family gamma)", "Gap hazard")
    hazard = app.plotted("Gap hazard")[1]["y"]
    assert hazard == sorted(hazard)
    app.choose("Gap family", "lognormal")
    app.press("Fit")
    app.wait_for_fit("Renewal (family lognormal)", "Gap hazard")
    app.eventually(lambda: max(y := app.plotted("Gap hazard")[1]["y"]) > 1.05 * y[-1])


@pytest.mark.slow
def test_an_installed_plug_in_is_in_the_sidebar_beside_a_broken_one(browser, tmp_path):
    env = install(tmp_path, GUIDES | {"broken:Model": "import no_such_package"})
    with serving(log := tmp_path / "log", env=env) as (url, _):
        app = Dashboard(browser, f"{url}/?sample=coal&model=poisson")
        app.wait_for_fit("Poisson")
        app.choose("^Model", "Self-correcting")
        expect(app.field("strength")).to_be_visible()
        app.press("Fit")
        app.wait_for_fit("Under this model each event lowers the rate", "Response to a backlog")
        app.page.close()
    assert app.errors == []
    assert "The plug-in 'broken:Model' is left out" in log.read_text()
