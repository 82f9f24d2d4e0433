"""`eventscope serve`."""

import asyncio
import errno
import gc
import os
import secrets
import socket
import sys

import panel as pn

from eventscope import InputError
from eventscope_app.app import create_app
from eventscope_app.compiling import compile_in_background, rehearse_opening
from eventscope_app.doorway import Doorway
from eventscope_app.jobs import shutting_down
from eventscope_app.markup import ASSETS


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
    # Bokeh's checks for programming slips take a sixth of the time that a page needs to open.
    os.environ.setdefault("BOKEH_PERFORM_ERROR_DIAGNOSTICS", "false")
    os.environ.setdefault("BOKEH_VALIDATE_DOC", "false")
    # Background threads hand the GIL back sooner, so that clicks are answered during a fit.
    sys.setswitchinterval(0.001)
    # A page is many small objects that all stay. By default, sweeping them takes a tenth of its time.
    gc.set_threshold(100_000, 10, 10)
    log_in = {} if password is None else _log_in(password)
    rehearse_opening()
    gc.collect()
    gc.freeze()  # Panel sweeps everything else each time that a tab closes
    try:
        server = pn.serve(
            lambda: create_app(scheduler),
            address=address,
            port=port,
            websocket_origin=[f"{host}:{port}".lower() for host in hosts if ":" not in host] + origins,
            **log_in,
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
    routes = server._tornado
    entry = {"application_context": routes.applications["/"], "bokeh_websocket_path": "/ws"}
    routes.add_handlers(".*", [("/", Doorway, entry | {"queue": asyncio.Lock()})])
    compile_in_background()
    print(f"eventscope is at http://{address}:{port} (Ctrl-C stops it)", flush=True)
    server.run_until_shutdown()
    shutting_down.set()
    gc.freeze()  # or leaving would first sweep every tab's objects
