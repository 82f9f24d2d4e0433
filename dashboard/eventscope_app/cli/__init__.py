"""The `eventscope` command."""

from eventscope_app.cli.commands import app
from eventscope_app.cli.streams import tolerant_streams


def main() -> None:
    with tolerant_streams():
        app(prog_name="eventscope")
