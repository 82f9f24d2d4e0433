"""What `panel serve dashboard` calls before its first request, and after its last."""

from eventscope_app.lifecycle import prepare_process, wind_down


def on_server_loaded(_context: object) -> None:
    prepare_process()


def on_server_unloaded(_context: object) -> None:
    wind_down()
