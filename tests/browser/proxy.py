"""nginx on loopback, with HTTPS, in front of a server."""

import os
import shutil
import subprocess
from contextlib import contextmanager

import pytest

from tests.browser.driver import wait_for_port

CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port} ssl;
        ssl_certificate certificate.pem;
        ssl_certificate_key key.pem;
        {locations}
    }}
}}
"""
LOCATION = """
location {path} {{
    proxy_pass {target};
    proxy_http_version 1.1;
    proxy_set_header Upgrade $http_upgrade;
    proxy_set_header Connection "upgrade";
    proxy_set_header Host $http_host;
    proxy_set_header X-Forwarded-Proto $scheme;
    proxy_buffering off;
}}
"""


@contextmanager
def proxying(folder, port, targets):
    """`targets` maps each path to where it leads. Leaving kills nginx, and every connection through it."""
    if (nginx := shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No nginx found. Put one on PATH.")
    if not (folder / "key.pem").exists():
        request = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout key.pem"
        subprocess.run(
            [*request.split(), "-out", "certificate.pem"], cwd=folder, check=True, capture_output=True
        )
    locations = "".join(
        LOCATION.format(path=path, target=target.replace("localhost", "127.0.0.1"))
        for path, target in targets.items()
    )
    (folder / "nginx.conf").write_text(CONFIGURATION.format(port=port, locations=locations))
    log = folder / "nginx.log"
    with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", log]) as process:
        try:
            wait_for_port(port, process, log)
            yield
        finally:
            process.kill()
