"""Sidebar widgets in one style, and widgets derived from a param declaration."""

from collections.abc import Callable, Iterable
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from eventscope.inference.settings import AutoDuration, AutoNumber, Column, Names, split_names
from eventscope_app.state.uploads import MAX_UPLOAD_BYTES, Upload
from eventscope_app.text.markup import Text, tag

SMALL = {"size": "small", "margin": 0, "align": "center"}
FIELD = {"size": "small", "sizing_mode": "stretch_width", "margin": (7, 0)}
# As tall as a text field. This widget has no small size.
LOW_CHOICES = """
.MuiSelect-select { padding-block: 6px 5px !important; min-height: 24px !important; }
.MuiInputLabel-root:not(.MuiInputLabel-shrink) { transform: translate(14px, 7px) !important; }
.MuiInputBase-root { min-height: 36px; }
.MuiChip-root { height: 24px !important; }
"""
WRAPPING = {"gap": "12px 8px", "flex-wrap": "wrap"}
STEPPERS = {"& .MuiSvgIcon-root": {"color": "text.secondary"}}


def select(**options: Any) -> pmui.Select:
    """As tall as a text field."""
    return pmui.Select(
        sx={"& .MuiSelect-select": {"paddingTop": "8px", "paddingBottom": "7px"}}, **(FIELD | options)
    )


def inline_select(label: str, width: int) -> pmui.Select:
    """For a row above the plots, where it keeps its width."""
    return select(label=label, width=width, sizing_mode=None, margin=0)


def button(label: str, on_click: Callable[[], Any], **options: Any) -> pmui.Button:
    look = {
        "variant": "outlined",
        "color": "primary",
        "size": "small",
        "margin": 0,
        "disable_elevation": True,
        "sx": {"fontSize": 13},
    }
    return pmui.Button(label=label, on_click=lambda _: on_click(), **(look | options))


def heading(text: str) -> Text:
    return Text(tag("h2", text, cls="section"), margin=(10, 0, 2, 0))


def column(*children: Any, **options: Any) -> pn.Column:
    return pn.Column(*children, **_layout(options))


def row(*children: Any, **options: Any) -> pn.Row:
    return pn.Row(*children, **_layout({"styles": {"gap": "8px"}} | options))


def _layout(options: dict[str, Any]) -> dict[str, Any]:
    look: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": 0, "styles": {}} | options
    # Panel's own least width adds up the children's, even where they wrap, and overflows a phone.
    return look | {"styles": {"min-width": "0"} | look["styles"]}


def file_button(label: str, receive: Callable[[Upload], None], **options: Any) -> pmui.FileInput:
    look = FIELD | {"variant": "outlined", "margin": 0} | options
    widget = pmui.FileInput(label=label, uploaded_label=label, max_file_size=MAX_UPLOAD_BYTES, **look)

    def arrived(event: Any) -> None:
        if event.new is not None:
            upload = Upload(widget.filename, event.new)
            # Cleared, so that the same file can be sent again.
            widget.clear()
            receive(upload)

    widget.param.watch(arrived, "value")
    return widget


def folded(title: str, *children: Any, fill: Callable[[], list[Any]] = list) -> pn.Column:
    """Controls that most users never need, behind a button. `fill` gives those that are made only then."""
    body = column(visible=False)

    def toggle() -> None:
        # Filled on first use, since every widget adds to the time the page takes to open.
        set_children(body, [*children, *fill()])
        body.visible = not body.visible
        opener.icon = "expand_more" if body.visible else "chevron_right"

    opener = button(title, toggle, icon="chevron_right", variant="text")
    return column(opener, body)


def set_children(layout: Any, children: list[Any]) -> None:
    """Assign only on a change, since the browser lays everything out again."""
    if layout.objects != children:
        layout.objects = children


class Field:
    """A widget that reports the user's edits, and not the values that the program shows in it."""

    def __init__(
        self, widget: Any, on_edit: Callable[[Any], None] = lambda _: None, source: str = "value"
    ) -> None:
        self.widget, self._on_edit, self._showing = widget, on_edit, False
        widget.param.watch(self._changed, source)

    def show(self, **values: Any) -> None:
        self._showing = True
        try:
            self.widget.param.update(**values)
        finally:
            self._showing = False

    def _changed(self, event: Any) -> None:
        if not self._showing:
            self._on_edit(event.new)


def text_field(label: str, on_edit: Callable[[Any], None] = lambda _: None, **options: Any) -> Field:
    return Field(pmui.TextInput(label=label, **(FIELD | options)), on_edit)


def setting_field(setting: param.Parameter, on_edit: Callable[[Any], None]) -> Field:
    common = FIELD | {"label": setting.label, "description": setting.doc}
    if isinstance(setting, Names):
        # How to separate names concerns only those who type them.
        doc = (setting.doc or "").replace(", separated by commas", "")
        look = {name: value for name, value in common.items() if name != "size"}
        widget = pmui.MultiChoice(**look | {"description": doc, "stylesheets": [LOW_CHOICES]})
        return Field(widget, lambda names: on_edit(",".join(names)))
    if isinstance(setting, Column):
        return Field(select(options=["none"], value="none", **common), on_edit)
    if isinstance(setting, param.Selector):
        return Field(
            select(options=dict(setting.names) or list(setting.objects), value=setting.default, **common),
            on_edit,
        )
    if isinstance(setting, param.Integer) and not setting.allow_None:
        low, high = setting.bounds
        widget = pmui.IntInput(
            value=setting.default, start=low, end=high, step=setting.step or 1, sx=STEPPERS, **common
        )
        return Field(widget, lambda value: None if value is None else on_edit(value))
    return Field(pmui.TextInput(**common), on_edit)


def show_setting(field: Field, setting: param.Parameter, value: Any, offered: Iterable[str] = ()) -> None:
    """`offered` are the covariates or the columns to choose from."""
    if isinstance(setting, Names):
        # A name that the events lack is listed too, so that it can be taken out.
        names = split_names(value)
        field.show(options={name: name for name in (*offered, *names)}, value=list(names))
        return
    if isinstance(setting, Column):
        field.show(options=list(dict.fromkeys(["none", *offered, value or "none"])), value=value or "none")
        return
    blank = "auto" if isinstance(setting, AutoDuration | AutoNumber) else ""
    is_text = isinstance(field.widget, pmui.TextInput)
    field.show(value=(blank if value is None else str(value)) if is_text else value)
