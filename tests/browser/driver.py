"""Starting the real server on loopback, and using its page as a person would."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

from playwright.sync_api import expect

QUIET_FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS / 2)

# Bokeh draws on canvases, so tests read what was plotted from the figures' data sources.
FIGURE = """(title) => {
    const views = [...Bokeh.index.all_views()]
    const card = views.find(v => v.model.text?.includes?.(`<h3>${title}</h3>`) && v.el.offsetParent)?.parent
    return views.find(v => v.model.type == "Figure" && v.parent === card)
}"""


def find_chromium(playwright):
    on_path = (shutil.which(name) for name in ("chromium", "chromium-browser", "google-chrome"))
    found = next(filter(None, on_path), playwright.chromium.executable_path)
    return found if Path(found).exists() else None


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_chromium(playwright), args=QUIET_FLAGS)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for_port(port, process, log):
    deadline = time.monotonic() + 60
    while True:
        assert process.poll() is None, Path(log).read_text()
        assert time.monotonic() < deadline, "the server did not start"
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.05)


@contextmanager
def serving(log, command=("-m", "eventscope_app", "serve", "--no-browser"), env=None):
    """The address and process of a server that writes to the file `log`."""
    port = free_port()
    with open(log, "w") as output:
        process = subprocess.Popen(
            [sys.executable, *command, "--port", str(port)],
            stdout=output,
            stderr=subprocess.STDOUT,
            env=os.environ | (env or {}),
        )
    try:
        wait_for_port(port, process, log)
        yield f"http://localhost:{port}", process
    finally:
        process.send_signal(signal.SIGINT)
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


class Dashboard:
    def __init__(self, browser, url, size=(1280, 720), script="", is_open=True, **options):
        """`browser` may be one of its contexts. A page that asks for a password is not open."""
        self.page = browser.new_page(**options)
        self.page.set_viewport_size({"width": size[0], "height": size[1]})
        self.page.set_default_timeout(PATIENCE_MS / 2)
        self.errors, self.outside_requests = [], []
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("request", self._note_request)
        self.page.add_init_script(script)
        self.page.goto(url, timeout=PATIENCE_MS)
        if is_open:
            self.wait_until_ready()
        self.status = self.page.locator("p.status").filter(visible=True)
        self.problem = self.page.locator("p.problem").filter(visible=True)

    def reload(self):
        self.page.reload(timeout=PATIENCE_MS)
        self.wait_until_ready()

    def wait_until_ready(self):
        self.page.wait_for_function(
            "document.documentElement.style.getPropertyValue('--ready')", timeout=PATIENCE_MS
        )

    def _note_request(self, request):
        if urlparse(request.url).hostname not in (None, "localhost"):
            self.outside_requests.append(request.url)

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=re.compile(label)).last.click()
        self.page.locator(".MuiMenuItem-root", has_text=option).first.click()
        expect(self.page.locator(".MuiMenuItem-root")).to_have_count(0)

    def choose_several(self, label, *options):
        self.page.get_by_role("combobox", name=re.compile(f"^{label}")).last.click()
        for option in options:
            self.page.locator(".MuiMenuItem-root", has_text=option).first.click()
        self.page.keyboard.press("Escape")
        expect(self.page.locator(".MuiMenuItem-root")).to_have_count(0)

    def field(self, label):
        return self.page.locator(".MuiTextField-root", has=self.page.get_by_text(label, exact=True)).locator(
            "input"
        )

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def button(self, name):
        return self.page.get_by_role("button", name=re.compile(f"{name}$"))

    def press(self, name):
        self.button(name).click()

    def open_tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()

    def upload(self, name, content, button="Open a file"):
        self.page.locator(".MuiButton-root", has_text=button).locator("input[type=file]").set_input_files(
            {"name": name, "mimeType": "text/csv", "buffer": content}
        )

    def text(self, words):
        return self.page.get_by_text(words).filter(visible=True).first

    def open_sample(self, title, model_line, chart="Conditional intensity"):
        self.choose("Events", title)
        expect(self.page.locator("h1", has_text=title)).to_be_visible()
        self.wait_for_fit(model_line, chart)

    def wait_for_fit(self, model_line, chart="Conditional intensity"):
        """Until a fit of this model has converged, and one of its frames is on show."""
        expect(self.text(model_line)).to_be_visible(timeout=PATIENCE_MS)
        expect(self.status).to_contain_text(re.compile("Converged|Done"), timeout=PATIENCE_MS)
        self.eventually(lambda: bool(self.plotted(chart)))

    def chart(self, title):
        """The layers of a chart, once it is there."""
        return self.eventually(lambda: self.plotted(title) or False)

    def eventually(self, check):
        """Until `check` raises nothing and returns nothing false. Plots follow a click at their own pace."""
        deadline = time.monotonic() + PATIENCE_MS / 2000
        while True:
            try:
                result = check()
                assert result is None or result
                return result
            except (AssertionError, IndexError, KeyError, TypeError, ValueError):
                if time.monotonic() > deadline:
                    raise
            self.page.wait_for_timeout(150)

    def download(self, name):
        with self.page.expect_download(timeout=PATIENCE_MS) as started:
            self.press(name)
        return started.value

    def save(self, title, button):
        """With a chart's own SVG, PNG or CSV button."""
        with self.page.expect_download(timeout=PATIENCE_MS) as started:
            self.page.locator(".card", has=self.page.locator("h3", has_text=title)).filter(
                visible=True
            ).get_by_role("button", name=button).click()
        return started.value

    def wait_until_still(self, title):
        last = None
        for _ in range(60):
            self.page.wait_for_timeout(700)
            if (now := self.plotted(title)) == last and now:
                return
            last = now
        raise AssertionError(f"{title} never settled")

    def on_figure(self, title, expression):
        """Evaluate JavaScript in which `view` is the view of the chart with this title."""
        return self.page.evaluate(
            f"title => {{ const view = ({FIGURE})(title); return view && ({expression}) }}", title
        )

    def plotted(self, title):
        """The columns of each layer of a chart."""
        entries = "Object.entries(r.data_source.data).map(([k, v]) => [k, [...v].map(x => x || 0)])"
        columns = f"Object.fromEntries({entries})"
        return self.on_figure(title, f"view.model.renderers.map(r => {columns})")

    def x_range(self, title):
        return self.on_figure(title, "[view.model.x_range.start, view.model.x_range.end]")

    def _settle_in_view(self, title):
        """Other cards may still be arriving above it."""
        places = [None]

        def is_still():
            self.on_figure(title, "view.el.scrollIntoView({block: 'center'})")
            places.append(
                self.on_figure(title, "[view.el.getBoundingClientRect().top, view.frame.bbox.width]")
            )
            return bool(places[-1] and places[-1][1] and places[-3:] == [places[-1]] * 3)

        self.eventually(is_still)

    def click_at(self, title, x, y):
        """Click on a chart at a point given in its own units."""
        self._settle_in_view(title)
        place = f"[r.left + view.frame.x_scale.compute({x}), r.top + view.frame.y_scale.compute({y})]"
        self.page.mouse.click(*self.on_figure(title, f"(r => {place})(view.el.getBoundingClientRect())"))

    def drag(self, title, start, end):
        """Drag across a chart's frame, between two fractions of its width."""
        self._settle_in_view(title)
        left, top, width, height = self.on_figure(
            title,
            "((r, b) => [r.left + b.left, r.top + b.top, b.width, b.height])"
            "(view.el.getBoundingClientRect(), view.frame.bbox)",
        )
        self.page.mouse.move(left + start * width, top + 0.4 * height)
        self.page.mouse.down()
        self.page.mouse.move(left + end * width, top + 0.8 * height, steps=5)
        self.page.mouse.up()
