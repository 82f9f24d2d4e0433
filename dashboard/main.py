"""The entry point of `panel serve dashboard`."""

from eventscope_app.server.app import create_app

create_app().servable()
