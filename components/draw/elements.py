"""Longview's own Dash components. Their other halves are the React components in assets/.

At every step of a callback Dash visits each component on the page, so a page is made of as few as possible.
"""

from typing import Any, ClassVar

from dash.development.base_component import Component

from .markup import markup


class Element(Component):
    """Declares a component as Dash's generator would: by its package, its type and the names of its properties."""

    _namespace = "components"
    _valid_wildcard_attributes: ClassVar[list[str]] = []


class Html(Element):
    """A block, or HTML that is already escaped."""

    _type, _prop_names = "Html", ("id", "html", "className")

    def __init__(self, content: Any, className: str = "") -> None:
        super().__init__(html=str(content if hasattr(content, "__html__") else markup(content)), className=className)


class Field(Element):
    """An input or two for one link parameter, with their label, their help and a place for an error."""

    _type, _prop_names = "Field", ("control",)


class Plot(Element):
    """A chart, with its buttons."""

    _type, _prop_names = "Plot", ("id", "figure", "config", "title", "tools", "className")


class ReadingInputs(Element):
    """Inputs that each change one entry of a file's reading."""

    _type, _prop_names = "ReadingInputs", ("id", "inputs", "className")


class SheetView(Element):
    """Holds the grid of a sheet's cells, and renews its rows when the `reading` changes."""

    _type, _prop_names = "SheetView", ("id", "children", "gridId", "sheet", "reading", "className")


class Mailbox(Element):
    """Holds `data` that a callback reads or writes. Its `reader` in assets/longview.js is handed each new value."""

    _type, _prop_names = "Mailbox", ("id", "reader", "data")

    def __init__(self, id: str, reader: str = "", data: Any = None) -> None:
        super().__init__(id=id, reader=reader, data=data)
