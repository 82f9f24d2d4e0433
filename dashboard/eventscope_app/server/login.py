"""Asking for a password. Every redirect is relative, so that it holds under whatever path a proxy adds."""

import json
import os
import secrets
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from bokeh.server.auth_provider import AuthProvider
from tornado.web import RequestHandler

from eventscope import InputError
from eventscope.errors import quoted
from eventscope_app.text.markup import ASSETS

# Panel reads the user's name from this cookie.
COOKIE, COOKIE_DAYS = "user", 1


class PasswordLogin(AuthProvider):
    """`password` is for any name, or is the path of a JSON file of names and passwords."""

    def __init__(self, password: str) -> None:
        if not password.strip() or (password.endswith(".json") and not os.path.isfile(password)):
            raise InputError(
                "--basic-auth is empty, or names a missing file. Give a password, or a JSON file."
            )
        self._password = password
        self._file = Path(password) if os.path.isfile(password) else None
        self.accepts("", "")  # finds a damaged file before the first visitor does
        super().__init__()

    def accepts(self, name: str, password: str) -> bool:
        expected = self._password if self._file is None else _read_passwords(self._file).get(name)
        return bool(name and expected) and secrets.compare_digest(password.encode(), str(expected).encode())

    @property
    def endpoints(self) -> list[Any]:
        return [("/login", LoginHandler, {"login": self}), ("/logout", LogoutHandler)]

    def get_user(self, handler: RequestHandler) -> str | None:
        name = handler.get_signed_cookie(COOKIE, max_age_days=COOKIE_DAYS)
        return name.decode() if name else None

    def get_login_url(self, handler: RequestHandler) -> str:
        """Panel makes it relative to the page."""
        return f"/login?{urlencode({'next': f'/?{handler.request.query}'})}"


def _read_passwords(path: Path) -> dict[str, Any]:
    """At each log-in, so that names can be added while the server runs."""
    try:
        return {**json.loads(path.read_bytes())}
    except (OSError, ValueError, TypeError):
        raise InputError(
            f'{quoted(path, 200)} is not JSON of names and passwords. Write it like {{"ada": "secret"}}.'
        ) from None


class LoginHandler(RequestHandler):
    def initialize(self, login: PasswordLogin) -> None:
        self._login = login

    def get(self) -> None:
        self.render(str(ASSETS / "login.html"), name="", problem="")

    def post(self) -> None:
        name = self.get_body_argument("username", "")
        if not self._login.accepts(name, self.get_body_argument("password", "")):
            self.render(str(ASSETS / "login.html"), name=name, problem="Invalid username or password.")
            return
        # With no path, the browser confines it to the folder that it sees this page in.
        flags: dict[str, Any] = {"httponly": True, "samesite": "Lax", "path": ""}
        self.set_signed_cookie(COOKIE, name, COOKIE_DAYS, secure=self.request.protocol == "https", **flags)
        # Only the query, so that a link cannot lead anywhere else.
        query = urlsplit(f"/{self.get_query_argument('next', '').lstrip('/')}").query
        self.redirect(f"./?{query}".rstrip("?"), status=303)


class LogoutHandler(RequestHandler):
    def get(self) -> None:
        self.clear_cookie(COOKIE, path="")
        self.redirect("./login")
