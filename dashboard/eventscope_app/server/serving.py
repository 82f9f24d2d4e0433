"""`eventscope serve`."""

import errno
import gc
import os
import re
import secrets
import socket
import sys
from typing import Any

import panel as pn

from eventscope import InputError
from eventscope.errors import quoted
from eventscope_app.server.app import create_app
from eventscope_app.server.lifecycle import compile_in_background, prepare_process, wind_down
from eventscope_app.server.login import PasswordLogin
from eventscope_app.server.page_handler import install_page_handler


def _read_prefix(text: str) -> str:
    """With a slash before it and none after, or empty."""
    prefix = f"/{text.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
        raise InputError(f"--prefix {quoted(text)} is not a plain path. Write it like /tools/eventscope.")
    return prefix


def run_server(
    address: str,
    port: int,
    origins: list[str],
    password: str | None,
    scheduler: str | None,
    *,
    open_browser: bool,
    prefix: str = "",
    use_xheaders: bool = False,
) -> None:
    prefix = _read_prefix(prefix)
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
    log_in: dict[str, Any] = {}
    if password is not None:
        log_in = {"auth_provider": PasswordLogin(password), "cookie_secret": secrets.token_urlsafe()}
    prepare_process()
    try:
        server = pn.serve(
            lambda: create_app(scheduler),
            address=address,
            port=port,
            websocket_origin=[f"{host}:{port}".lower() for host in hosts if ":" not in host] + origins,
            prefix=prefix,
            use_xheaders=use_xheaders,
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
    install_page_handler(server, prefix)
    compile_in_background()
    print(f"eventscope is at http://{address}:{port}{prefix and prefix + '/'} (Ctrl-C stops it)", flush=True)
    server.run_until_shutdown()
    wind_down()
