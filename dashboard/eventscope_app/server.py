"""`eventscope serve`."""

import asyncio
import errno
import gc
import os
import secrets
import socket
import sys
from typing import Any

import panel as pn
from bokeh.application.handlers import Handler
from panel.io.application import build_applications

from eventscope import InputError
from eventscope_app.app import create_app
from eventscope_app.compiling import compile_in_background
from eventscope_app.jobs import shutting_down
from eventscope_app.markup import ASSETS

SECONDS_BETWEEN_TABS = 1.0


class Doorway(Handler):
    """Lets tabs in one at a time. Building a page holds up the server, and those already in need it too."""

    def __init__(self) -> None:
        super().__init__()
        self._queue = asyncio.Lock()

    def modify_document(self, doc: Any) -> None:
        pass

    async def on_session_created(self, session_context: Any) -> None:
        await self._queue.acquire()
        # The page is built as soon as this returns, and so before the loop gets to this call.
        loop = asyncio.get_running_loop()
        loop.call_soon(loop.call_later, SECONDS_BETWEEN_TABS, self._queue.release)


def _log_in(password: str) -> dict[str, str]:
    if not password.strip() or (password.endswith(".json") and not os.path.isfile(password)):
        raise InputError("--basic-auth is empty, or names a missing file. Give a password, or a JSON file.")
    page = str(ASSETS / "login.html")
    return {"basic_auth": password, "cookie_secret": secrets.token_urlsafe(), "login_template": page}


def run_server(
    address: str,
    port: int,
    origins: list[str],
    password: str | None,
    scheduler: str | None,
    *,
    open_browser: bool,
) -> None:
    hosts = {address, "localhost", "127.0.0.1"}
    if address in ("0.0.0.0", "::"):
        hosts.add(socket.gethostname())
    applications = build_applications(lambda: create_app(scheduler), title="eventscope")
    applications["/"].add(Doorway())
    # Checking every callback's signature takes a tenth of the time that a page needs to open.
    os.environ.setdefault("BOKEH_PERFORM_ERROR_DIAGNOSTICS", "false")
    try:
        server = pn.serve(
            applications,
            address=address,
            port=port,
            websocket_origin=[f"{host}:{port}".lower() for host in hosts if ":" not in host] + origins,
            **({} if password is None else _log_in(password)),
            title="eventscope",
            show=open_browser,
            start=False,
            verbose=False,
        )
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is in use. Stop what uses it, or choose another with --port."
            ) from None
        raise InputError(
            f"Cannot listen on {address}:{port}: {error.strerror}. Check --address and --port."
        ) from None
    # Background threads hand the GIL back sooner, so that clicks are answered during a fit.
    sys.setswitchinterval(0.001)
    # A page is many small objects that all stay. By default, sweeping them takes a tenth of its time.
    gc.set_threshold(100_000, 10, 10)
    compile_in_background()
    print(f"eventscope is at http://{address}:{port} (Ctrl-C stops it)", flush=True)
    server.run_until_shutdown()
    shutting_down.set()
    gc.freeze()  # or leaving would first sweep every tab's objects
