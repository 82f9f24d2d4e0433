"""What `panel serve dashboard` calls before its first request, and after its last."""

from tornado.ioloop import IOLoop

from eventscope_app.server.lifecycle import prepare_process, stop_on_ctrl_c, wind_down


def on_server_loaded(_context: object) -> None:
    prepare_process()
    stop_on_ctrl_c(IOLoop.current())


def on_server_unloaded(_context: object) -> None:
    wind_down()
