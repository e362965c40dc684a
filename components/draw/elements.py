"""The Dash components that pages are made of. Longview's own have their other halves in assets/.

At every step of a callback Dash visits each component on the page, so a page is made of as few as possible.
"""

from typing import Any, ClassVar

from dash.development.base_component import Component

from .markup import markup


class Own(Component):
    _namespace = "longview_components"
    _children_props: ClassVar[list[str]] = []
    _base_nodes: ClassVar[list[str]] = ["children"]
    _valid_wildcard_attributes: ClassVar[list[str]] = []

    def __init__(self, type_name: str = "", /, **props: Any) -> None:
        """Dash's own would try to import the namespace, for every component made."""
        self._type, self._prop_names = type_name or type(self).__name__, list(props)
        self.__dict__.update(props)


class Mantine(Own):
    """One of dash-mantine-components', by its name. That package takes a third of a second to import, all for the
    signatures of two hundred components, so only its script is used."""

    _namespace = "dash_mantine_components"


class Html(Own):
    """A block, or HTML that is already escaped."""

    def __init__(self, content: Any, className: str = "") -> None:
        super().__init__(html=str(content if hasattr(content, "__html__") else markup(content)), className=className)


class Field(Own):
    """An input or two, with their label, their help and a place for an error."""


class Plot(Own):
    """A chart, with its buttons."""


class Cells(Own):
    """dash-ag-grid's AgGrid, whose script is fetched when a page first has one."""


class Mailbox(Own):
    """Holds `data` that a callback reads or writes. Its `reader` in assets/longview.js is handed each new value."""

    def __init__(self, id: str, reader: str = "", data: Any = None) -> None:
        super().__init__(id=id, reader=reader, data=data)
