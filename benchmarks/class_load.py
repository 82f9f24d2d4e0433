"""A class on one server, which this starts on loopback: waits at 1, 10 and 30 tabs, and memory after 100.

    python -m benchmarks.class_load [waits] [browsers] [memory]

Each tab speaks Bokeh's protocol and draws nothing, since thirty real browsers would measure this machine's
rendering and not the server. One tab is the baseline.
"""

import asyncio
import json
import re
import secrets
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psutil
from playwright.async_api import Browser, async_playwright
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from eventscope_app.pages.browser_actions import COOKIE
from tests.browser.driver import launch, serving

PATIENCE = 150
FIGURE, FRAME, DONE = '"name":"Figure"', '"kind":"ColumnDataChanged"', "Converged"
KEPT = "work="
# A sampler, so that the fits are real work.
LINK = "/?sample=ridgecrest&model=mtdpp&set.family=lomax&set.lags=8"


def objects(value: object) -> Iterator[dict]:
    if isinstance(value, dict) and value.get("type") == "object":
        yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from objects(each)


class Tab:
    async def open(self, url: str) -> "Tab":
        self.began, self.seen, self.news = time.perf_counter(), {}, asyncio.Event()
        self.toggles, self.first_message, self.widgets = 0, "", {}
        page = await AsyncHTTPClient(max_clients=40).fetch(
            url, request_timeout=PATIENCE, connect_timeout=PATIENCE
        )
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        address = re.sub(r"^http(://[^/]+).*", r"ws\1/ws", url)
        self.socket = await websocket_connect(
            address, subprotocols=["bokeh", token], max_message_size=10**8, connect_timeout=PATIENCE
        )
        for _ in range(3):
            await self.socket.read_message()  # the greeting
        self.listening = asyncio.create_task(self._listen())
        self._send("PULL-DOC-REQ", {})
        await self.until(lambda: bool(self.first_message))
        self._event("document_ready", [])
        return self

    async def until(self, holds: Callable[[], bool]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not holds():
                self.news.clear()
                await self.news.wait()

    async def click(self) -> float:
        """Seconds until the server has folded or unfolded a section."""
        began, before = time.perf_counter(), self.toggles
        self._press("More settings")
        await self.until(lambda: self.toggles > before)
        return time.perf_counter() - began

    def fit(self, prior: str) -> None:
        self.began, self.seen = time.perf_counter(), {}
        self._set(self.widgets["alpha"][1], "value", prior)
        self._press("Fit")

    async def paste(self, text: str) -> None:
        """Fit events of its own, which the server then keeps for its browser."""
        source = next(
            x
            for x in objects(json.loads(self.first_message))
            if COOKIE in str(x.get("attributes", {}).get("name"))
        )
        self._set(
            {"id": source["id"]}, "data", {"type": "map", "entries": [["secret", [secrets.token_hex(16)]]]}
        )
        self._press("Paste")
        await self.until(lambda: "Read this text" in self.widgets)
        self._set(self.widgets["Times, or a table"][1], "value_input", text)
        self.seen = {}
        self._press("Read this text")
        await self.until(lambda: {KEPT, DONE} <= self.seen.keys())

    def _set(self, model: dict, name: str, value: object) -> None:
        self._send(
            "PATCH-DOC", {"events": [{"kind": "ModelChanged", "model": model, "attr": name, "new": value}]}
        )

    def _press(self, label: str) -> None:
        self._event(
            "dom_event", [["model", self.widgets[label][0]], ["node", "click"], ["data", {"type": "map"}]]
        )

    def close(self) -> None:
        self.listening.cancel()
        self.socket.close()

    async def _listen(self) -> None:
        while (text := await self.socket.read_message()) is not None:
            if isinstance(text, str):
                self.first_message = self.first_message or (text if text.startswith('{"doc"') else "")
                if "ReactComponent" in text:
                    self._note_widgets(text)
                self.toggles += '"attr":"icon"' in text
                for mark in (FIGURE, FRAME, DONE, KEPT):
                    if mark in text:
                        self.seen.setdefault(mark, time.perf_counter() - self.began)
                self.news.set()

    def _note_widgets(self, text: str) -> None:
        for model in objects(json.loads(text)):
            data = model.get("attributes", {}).get("data")
            if isinstance(data, dict) and (label := data.get("attributes", {}).get("label")):
                self.widgets[label] = {"id": model["id"]}, {"id": data["id"]}

    def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(time.time_ns()), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    def _event(self, name: str, entries: list) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )


async def finish(tab: Tab) -> None:
    await tab.until(lambda: {FIGURE, DONE} <= tab.seen.keys() and "alpha" in tab.widgets)


async def click_until(tab: Tab, over: asyncio.Future, rng: np.random.Generator) -> list[float]:
    """About every four seconds, and at least twice."""
    seconds: list[float] = []
    while len(seconds) < 2 or not over.done():
        await asyncio.sleep(rng.uniform(0, 8))
        seconds.append(await tab.click())
    return seconds


def spread(seconds: list[float], top: float) -> str:
    return f"{np.median(seconds):.2f} s, {np.quantile(seconds, top):.2f} s"


async def class_of(count: int, url: str) -> dict[str, list[float]]:
    """All tabs open the page at once. Then all start a fit of their own at once."""
    rng = np.random.default_rng(0)

    async def arrive() -> Tab:
        await finish(tab := await Tab().open(url + LINK))
        return tab

    async def early_clicks(arrival: asyncio.Task, over: asyncio.Future) -> list[float]:
        return await click_until(await arrival, over, rng)

    arrivals = [asyncio.create_task(arrive()) for _ in range(count)]
    over = asyncio.gather(*arrivals)
    clicks = np.concatenate(await asyncio.gather(*(early_clicks(each, over) for each in arrivals)))
    tabs = over.result()
    found = {"first plot": [tab.seen[FIGURE] for tab in tabs], "clicks": list(clicks)}
    for number, tab in enumerate(tabs):
        tab.fit(f"gamma(6,1.{count:02}{number:02})")
    over = asyncio.gather(*(tab.until(lambda tab=tab: {FRAME, DONE} <= tab.seen.keys()) for tab in tabs))
    clicks = np.concatenate(await asyncio.gather(*(click_until(tab, over, rng) for tab in tabs)))
    for tab in tabs:
        tab.close()
    fits = {name: [tab.seen[mark] for tab in tabs] for name, mark in (("first frame", FRAME), ("end", DONE))}
    return found | fits | {"later clicks": list(clicks)}


async def waits(url: str, _: psutil.Process) -> None:
    print("Each as its median, and then the worst or, for clicks, the 95th percentile")
    for count in (1, 10, 30):
        cells = (
            f"{k} {spread(x, 0.95 if 'clicks' in k else 1)}" for k, x in (await class_of(count, url)).items()
        )
        print(f"{count} tabs: {' | '.join(cells)}", flush=True)


async def browsers(url: str, _: psutil.Process) -> None:
    """Three real browsers arrive with 27 scripted tabs, and share the cores with the server."""

    async def first_plot(browser: Browser) -> float:
        page, began = await browser.new_page(), time.perf_counter()
        await page.goto(url + LINK, timeout=1000 * PATIENCE)
        await page.get_by_text("Conditional intensity").first.wait_for(timeout=1000 * PATIENCE)
        return time.perf_counter() - began

    async with async_playwright() as playwright:
        browser = await launch(playwright)
        found, *real = await asyncio.gather(class_of(27, url), *(first_plot(browser) for _ in range(3)))
    print(f"Scripted tabs to their first plot: {spread(found['first plot'], 1)}; browsers: {np.round(real)}")


async def memory(url: str, server: psutil.Process) -> None:
    """Each tab fits the opening sample, and then 500 events of its own."""
    rng = np.random.default_rng(0)
    for wave in range(5):
        for seed in range(20 * wave, 20 * wave + 20, 5):
            tabs = await asyncio.gather(*(Tab().open(f"{url}{LINK}&seed={seed + k}") for k in range(5)))
            await asyncio.gather(*map(finish, tabs))
            texts = ("\n".join(map(str, rng.pareto(3, 500).cumsum())) for _ in tabs)
            await asyncio.gather(*map(Tab.paste, tabs, texts))
            for tab in tabs:
                tab.close()
        await asyncio.sleep(15)
        size, threads = server.memory_info().rss / 1e6, server.num_threads()
        print(f"after {20 * wave + 20} tabs: {size:.0f} MB, {threads} threads", flush=True)


async def warm_up(url: str) -> None:
    await finish(first := await Tab().open(url + LINK))
    first.close()
    await asyncio.sleep(8)


async def run(url: str, server: psutil.Process, part: Callable) -> None:
    await warm_up(url)
    await part(url, server)
    busy = await Tab().open(f"{url}/?sample=heartbeats&model=mtdpp&set.lags=100&ess=20000")
    await busy.until(lambda: FIGURE in busy.seen)
    began = time.perf_counter()
    server.send_signal(signal.SIGINT)
    server.wait(30)
    print(f"Ctrl-C during a fit ends the server in {time.perf_counter() - began:.1f} s")


def main() -> None:
    for part in (waits, browsers, memory):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as folder, serving(Path(folder) / "log") as (url, process):
                asyncio.run(run(url, psutil.Process(process.pid), part))


if __name__ == "__main__":
    main()
