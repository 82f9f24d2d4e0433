"""`eventscope serve`."""

import errno
import secrets
import socket
import sys

import panel as pn

from eventscope import InputError
from eventscope_app.app import create_app
from eventscope_app.compiling import compile_in_background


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
    try:
        server = pn.serve(
            lambda: create_app(scheduler),
            address=address,
            port=port,
            websocket_origin=[f"{host}:{port}".lower() for host in hosts if ":" not in host] + origins,
            **(
                {} if password is None else {"basic_auth": password, "cookie_secret": secrets.token_urlsafe()}
            ),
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
    compile_in_background()
    print(f"eventscope is at http://{address}:{port} (Ctrl-C stops it)", flush=True)
    server.run_until_shutdown()
