"""A class on one server, which this starts on loopback: waits at 1, 10 and 30 tabs, and memory after 100.

    python -m benchmarks.class_load [waits] [memory]

Each tab speaks Bokeh's protocol and draws nothing, since thirty real browsers would measure this machine's
rendering and not the server. One tab is the baseline.
"""

import asyncio
import json
import re
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import psutil
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

from tests.browser.driver import serving

PATIENCE = 300
FIGURE, DONE = '"name":"Figure"', "Converged"


def objects(value: object) -> Iterator[dict]:
    if isinstance(value, dict) and value.get("type") == "object":
        yield value
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from objects(each)


class Tab:
    async def open(self, url: str) -> "Tab":
        self.began, self.seen, self.news = time.perf_counter(), {}, asyncio.Event()
        self.toggles, self.first_message = 0, ""
        page = await AsyncHTTPClient(max_clients=40).fetch(url, request_timeout=PATIENCE)
        token = re.search(r'"token":"([^"]+)"', page.body.decode())[1]
        address = re.sub(r"^http(://[^/]+).*", r"ws\1/ws", url)
        self.socket = await websocket_connect(address, subprotocols=["bokeh", token], max_message_size=10**8)
        self.listening = asyncio.create_task(self._listen())
        self._send("PULL-DOC-REQ", {})
        await self.until(lambda: bool(self.first_message))
        for model in objects(json.loads(self.first_message)):
            data = model.get("attributes", {}).get("data")
            if isinstance(data, dict) and data.get("attributes", {}).get("label") == "More settings":
                self.button = model["id"]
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
        self._event("dom_event", [["model", {"id": self.button}], ["node", "click"], ["data", {"type": "map"}]])
        await self.until(lambda: self.toggles > before)
        return time.perf_counter() - began

    def close(self) -> None:
        self.listening.cancel()
        self.socket.close()

    async def _listen(self) -> None:
        while (text := await self.socket.read_message()) is not None:
            if isinstance(text, str):
                self.first_message = self.first_message or (text if text.startswith('{"doc"') else "")
                self.toggles += '"attr":"icon"' in text
                for mark in (FIGURE, DONE):
                    if mark in text:
                        self.seen.setdefault(mark, time.perf_counter() - self.began)
                self.news.set()

    def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(time.time_ns()), "msgtype": kind}, {}, content):
            self.socket.write_message(json.dumps(part))

    def _event(self, name: str, entries: list) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": entries}}
        self._send("PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]})


async def finish(tab: Tab) -> None:
    await tab.until(lambda: len(tab.seen) == 2)


async def click_until(tab: Tab, over: asyncio.Future, rng: np.random.Generator) -> list[float]:
    """About every three seconds, and at least three times."""
    seconds: list[float] = []
    while len(seconds) < 3 or not over.done():
        await asyncio.sleep(rng.uniform(0, 6))
        seconds.append(await tab.click())
    return seconds


async def waits(url: str, _: psutil.Process) -> None:
    rng, seeds = np.random.default_rng(0), iter(range(1000, 2000))
    print("| tabs | fits | first plot: median, worst | all converged | clicks: median, 95% |")
    for count in (1, 10, 30):
        for shared in (True, False):
            urls = [url if shared else f"{url}/?seed={next(seeds)}" for _ in range(count)]
            tabs = await asyncio.gather(*(Tab().open(each) for each in urls))
            over = asyncio.gather(*map(finish, tabs))
            clicks = np.concatenate(await asyncio.gather(*(click_until(tab, over, rng) for tab in tabs)))
            plots, ends = ([tab.seen[mark] for tab in tabs] for mark in (FIGURE, DONE))
            print(
                f"| {count} | {'the start page' if shared else 'one each'} "
                f"| {np.median(plots):.1f} s, {max(plots):.1f} s | {max(ends):.1f} s "
                f"| {np.median(clicks):.2f} s, {np.quantile(clicks, 0.95):.2f} s |",
                flush=True,
            )
            for tab in tabs:
                tab.close()
            await asyncio.sleep(3)


async def memory(url: str, server: psutil.Process) -> None:
    for wave in range(5):
        for seed in range(20 * wave, 20 * wave + 20, 5):
            tabs = await asyncio.gather(*(Tab().open(f"{url}/?seed={seed + k}") for k in range(5)))
            await asyncio.gather(*map(finish, tabs))
            for tab in tabs:
                tab.close()
        await asyncio.sleep(15)
        size, threads = server.memory_info().rss / 1e6, server.num_threads()
        print(f"after {20 * wave + 20} tabs: {size:.0f} MB, {threads} threads", flush=True)


async def run(url: str, server: psutil.Process, part: Callable) -> None:
    await finish(first := await Tab().open(url))
    first.close()
    await asyncio.sleep(5)
    await part(url, server)
    busy = await Tab().open(f"{url}/?sample=heartbeats&set.lags=100&ess=20000")
    await busy.until(lambda: FIGURE in busy.seen)
    began = time.perf_counter()
    server.send_signal(signal.SIGINT)
    server.wait(30)
    print(f"Ctrl-C during a fit ends the server in {time.perf_counter() - began:.1f} s")


def main() -> None:
    for part in (waits, memory):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            with tempfile.TemporaryDirectory() as folder, serving(Path(folder) / "log") as (url, process):
                asyncio.run(run(url, psutil.Process(process.pid), part))


if __name__ == "__main__":
    main()
