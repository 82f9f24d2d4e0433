"""The entry point of `panel serve dashboard`."""

from eventscope_app.app import create_app

create_app().servable()
