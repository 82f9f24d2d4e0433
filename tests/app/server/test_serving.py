"""The server's own handlers, without a browser."""

import asyncio
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
from bokeh.application import Application
from bokeh.server.server import Server
from tornado.httpclient import AsyncHTTPClient

import eventscope as es
from eventscope_app.server.login import PasswordLogin
from eventscope_app.server.page_handler import install_page_handler
from eventscope_app.server.serving import run_server


def answers(requests, **options):
    """Of a bare server to each path with its options."""

    async def ask():
        server = Server(Application(), address="127.0.0.1", port=0, cookie_secret="x" * 32, **options)
        server.start()
        fetch, url = AsyncHTTPClient().fetch, f"http://127.0.0.1:{server.port}"
        try:
            return [await fetch(url + x, raise_error=False, follow_redirects=False, **y) for x, y in requests]
        finally:
            server.stop()

    return asyncio.run(ask())


def log_in(name, password, link="/", **headers):
    form = urlencode({"username": name, "password": password})
    return f"/login?{urlencode({'next': link})}", {"method": "POST", "body": form, "headers": headers}


def test_only_a_listed_name_with_its_password_gets_in(tmp_path):
    (path := tmp_path / "users.json").write_text('{"ada": "pâss", "bob": "other"}', encoding="utf-8")
    tries = [log_in("ada", "pâss", "/?tab=save"), log_in("bob", "pâss"), log_in("<b>", ""), ("/", {})]
    right, wrong, unknown, page = answers(tries, auth_provider=PasswordLogin(str(path)))
    assert (right.headers["Location"], "user=" in right.headers["Set-Cookie"]) == ("./?tab=save", True)
    assert not any("Set-Cookie" in each.headers for each in (wrong, unknown))
    assert (b"<b>" in unknown.body, "/login" in page.headers["Location"]) == (False, True)


@pytest.mark.parametrize("is_trusted", [False, True])
def test_forwarded_headers_count_only_on_request(is_trusted):
    request = log_in("ada", "word", "//elsewhere/", **{"X-Forwarded-Proto": "https"})
    (answer,) = answers([request], auth_provider=PasswordLogin("word"), use_xheaders=is_trusted)
    assert ("Secure" in answer.headers["Set-Cookie"], answer.headers["Location"]) == (is_trusted, "./")


def test_a_bad_prefix_or_password_file_is_refused(tmp_path):
    with pytest.raises(es.InputError, match="not a plain path"):
        run_server("localhost", 0, [], None, None, open_browser=False, prefix="/a b(")
    (path := tmp_path / "users.json").write_text("ada: secret")
    with pytest.raises(es.InputError, match="not JSON of names"):
        PasswordLogin(str(path))


def test_a_bokeh_with_other_internals_keeps_its_own_handler(caplog):
    install_page_handler(SimpleNamespace(), "")
    assert "may open more slowly" in caplog.text
