"""The `eventscope` command."""

from eventscope_app.cli.commands import app


def main() -> None:
    app(prog_name="eventscope")
