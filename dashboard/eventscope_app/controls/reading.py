"""How an uploaded file is read: its columns, what a row stands for, and its format."""

from functools import partial
from typing import Any

from eventscope.data import ROLES, UNIT_NAMES, EventData
from eventscope.data.reading.options import CHOICES, NEXT_DAY
from eventscope_app.controls.fields import Field, column, folded, row, select, text_field
from eventscope_app.state.uploads import Upload
from eventscope_app.state.workspace import Workspace

AUTOMATIC = " automatic"  # no column can have this name
ROW_OPTIONS = ("count", "gaps", "series", "threshold", "quantile")
TITLES = {
    "time": "Time column",
    "time_unit": "Time unit",
    **{role: f"{role.title()} column" for role in ROLES},
    "time_format": "Time format",
    "layout": "Layout",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "sheet": "Sheet, variable or file inside",
}
MARK_NAMES = {".": "point", ",": "comma"}
MAX_LISTED, MAX_PARTS = 200, 1000


class ReadingControls:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._fields: dict[str, Field] = {}
        self.view = column(visible=False)

    def show(self) -> None:
        choice = self._workspace.choice
        self.view.visible = isinstance(choice.source, Upload)
        if not isinstance(choice.source, Upload):
            return
        if not self._fields:
            self._build()
        reading, table = choice.reading, choice.source.table
        columns = {name: name for name in list(table.columns if table else ())[:MAX_LISTED]}
        parts = {name: name for name in choice.source.parts[:MAX_PARTS]}
        dataset = self._workspace.dataset
        chosen = _chosen(dataset.whole, columns) if dataset and dataset.choice.source is choice.source else {}
        for name in TITLES:
            value = reading.get(name, AUTOMATIC)
            options = {"Automatic": AUTOMATIC} | (parts if name == "sheet" else _options(name, columns))
            self._fields[name].show(
                options=options | ({} if value in options.values() else {value: value}),
                value=value,
                helper_text=f"Chose: {chosen[name]}" if name in chosen and value == AUTOMATIC else "",
            )
        self._fields["sheet"].show(visible=len(parts) > 1)
        self._fields["encoding"].show(value=reading.get("encoding", ""))
        kinds = {"Automatic": AUTOMATIC, "An event": "count none", "A gap between events": "gaps "}
        kinds |= {f"A count, in {name}": f"count {name}" for name in columns}
        kinds |= {f"A measurement, in {name}": f"series {name}" for name in columns}
        kind = next(
            (f"{x} {reading[x]}".removesuffix("True") for x in ROW_OPTIONS[:3] if x in reading), AUTOMATIC
        )
        self._fields["row"].show(options=kinds, value=kind if kind in kinds.values() else AUTOMATIC)
        level = f"{100 * reading['quantile']:g}%" if "quantile" in reading else reading.get("threshold", "")
        self._fields["level"].show(value=level, visible="series" in reading)

    def _build(self) -> None:
        fields = self._fields
        for name, title in TITLES.items():
            fields[name] = Field(select(label=title), partial(self._choose, name))
        fields["encoding"] = text_field("Encoding", partial(self._choose, "encoding"))
        fields["row"] = Field(select(label="Each row is"), self._choose_row)
        hint = "A value, or a percentile like 95%"
        fields["level"] = text_field("An event is above", self._choose_level, helper_text=hint)

        def rows(*names: str) -> list[Any]:
            return [row(*(fields[name].widget for name in names[k : k + 2])) for k in range(0, len(names), 2)]

        self.view.objects = [
            fields["sheet"].widget,
            *rows("time", "time_unit"),
            fields["level"].widget,
            folded("Columns and rows", *rows(*ROLES, "row")),
            folded("File format", *rows("time_format", "layout", "separator", "decimal", "encoding")),
        ]

    def _choose(self, name: str, value: str) -> None:
        # What was said of one part's columns does not hold for another's.
        forgotten = dict.fromkeys(self._workspace.choice.reading) if name == "sheet" else {}
        self._workspace.reread(forgotten | {name: None if value in (AUTOMATIC, "") else value})

    def _choose_row(self, kind: str) -> None:
        option, _, name = kind.partition(" ")
        chosen = {
            "count": {"count": name},
            "gaps": {"gaps": True},
            "series": {"series": name, "quantile": 0.95},
        }
        self._workspace.reread(dict.fromkeys(ROW_OPTIONS) | chosen.get(option, {}))  # type: ignore[operator]

    def _choose_level(self, text: str) -> None:
        try:
            share = float(text.strip().removesuffix("%")) / 100 if text.strip().endswith("%") else None
        except ValueError:
            share = None
        self._workspace.reread(
            {"quantile": share, "threshold": None if share is not None else text.strip() or None}
        )


def _chosen(events: EventData, columns: dict[str, str]) -> dict[str, str]:
    """What the reader made of the options left to it. The times came from the columns that it used up."""
    found = {role: events.labels[role].column if role in events.labels else "none" for role in ROLES}
    times = [name for name in columns if name not in (*events.others.columns, *found.values())]
    found |= {"time": " + ".join(times)} if 0 < len(times) <= 6 and events.edges is None else {}
    return found | {"time_unit": f"{events.clock.unit_name}s" if events.time_unit else "none"}


def _options(name: str, columns: dict[str, str]) -> dict[str, str]:
    if name == "time_unit":
        return {f"{words}s": unit for unit, words in UNIT_NAMES.items()}
    if name in CHOICES:
        return {MARK_NAMES.get(each, each.replace("-", " ")): each for each in CHOICES[name]}
    overnight = {"The next, after midnight": NEXT_DAY} if name == "day" else {}
    return ({"None": "none"} if name in ROLES else {}) | overnight | columns
