"""Longview's own Dash components, whose other halves are in assets/own.js and assets/charts.js.

At every step of a callback Dash visits each component on the page, so a page is made of as few as possible.
"""

from typing import Any, ClassVar

from dash.development.base_component import Component

from .markup import markup


class Own(Component):
    _namespace = "longview_components"
    _children_props: ClassVar[list[str]] = []
    _base_nodes: ClassVar[list[str]] = ["children"]

    def __init__(self, **props: Any) -> None:
        self._type = type(self).__name__
        self._prop_names = self.available_properties = list(props)
        self._valid_wildcard_attributes = self.available_wildcard_properties = []  # type: ignore[var-annotated]
        super().__init__(**props)


class Html(Own):
    """A block, or HTML that is already escaped."""

    def __init__(self, content: Any, className: str = "") -> None:
        super().__init__(html=str(content if hasattr(content, "__html__") else markup(content)), className=className)


class Field(Own):
    """An input or two, with their label, their help and a place for an error."""


class Plot(Own):
    """A chart, with its buttons."""


class Mailbox(Own):
    """Holds `data` that a callback reads or writes. Its `reader` in assets/longview.js is handed each new value."""

    def __init__(self, id: str, reader: str = "", data: Any = None) -> None:
        super().__init__(id=id, reader=reader, data=data)
