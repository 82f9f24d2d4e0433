"""A file that the user has sent to the page."""

import io
import threading
from dataclasses import replace
from typing import Any

from eventscope import EventData, InputError
from eventscope.data.reader import from_table, named
from eventscope.data.reading.options import TABLE_OPTIONS, Reading
from eventscope.data.reading.sources import to_table
from eventscope.data.reading.table import Table
from eventscope.errors import Question

MAX_UPLOAD_BYTES = 200_000_000


class Upload:
    """A file's content, and the last table and events read from it. Its name is never opened as a path."""

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.content = name, content
        # Kept even if reading then fails, so that columns can be offered.
        self.table: Table | None = None
        # The sheets, variables or files within, once the reader has seen them.
        self.parts: tuple[str, ...] = ()
        self._table_options: Any = None
        self._last: tuple[Reading, EventData] | None = None
        self._lock = threading.Lock()

    def read(self, reading: Reading) -> EventData:
        self._check_size()
        with self._lock:
            if self._last is None or self._last[0] != reading:
                options = [bool(reading.time), *(getattr(reading, name) for name in TABLE_OPTIONS)]
                if self.table is None or options != self._table_options:
                    self._read_table(reading)
                    self._table_options = options
                assert self.table is not None
                events = named(from_table(self.table, reading), self.name, reading)
                self._last = reading, replace(events, name=self.name)
            return self._last[1]

    def opened(self) -> io.BytesIO:
        """As an open file, with the name by which a script would open it."""
        self._check_size()
        file = io.BytesIO(self.content)
        file.name = self.name
        return file

    def _check_size(self) -> None:
        if len(self.content) > MAX_UPLOAD_BYTES:
            raise InputError(
                f"The file is over {MAX_UPLOAD_BYTES // 10**6} MB. Gzip it, or drop unused columns."
            )

    def _read_table(self, reading: Reading) -> None:
        try:
            self.table = to_table(self.content, reading)
        except InputError as error:
            # Or the page would show the rows and columns of another part of the file.
            self.table = None
            answers = error.answers.values() if isinstance(error, Question) else ()
            self.parts = tuple(each["sheet"] for each in answers if "sheet" in each) or self.parts
            raise
        self.parts = self.table.parts
