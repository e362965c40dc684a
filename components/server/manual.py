"""The README and docs/, served as pages. They keep their relative places, so their links work as written."""

import itertools
import re
from functools import cache
from pathlib import Path

from flask import Flask, Response, abort, send_file
from markupsafe import Markup

ROOT = Path(__file__).parents[2]
PAGE = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Longview</title><link rel="icon" href="/assets/logo.svg">
<link rel="stylesheet" href="/assets/longview.css"><link rel="stylesheet" href="/assets/manual.css"></head>
<body class="manual"><nav aria-label="Manual"><a href="/">Longview</a><a href="/manual/#manual">Contents</a>
<a href="/manual/docs/glossary.md">Glossary</a></nav><article>{body}</article></body></html>""")


def address(part: str) -> str:
    """The address of a page and heading of the manual, such as "methods.md#models"."""
    return f"/manual/docs/{part}"


@cache
def _page(path: Path) -> str:
    from markdown_it import MarkdownIt

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens, titles = parser.parse(path.read_text("utf-8")), []
    for token, content in itertools.pairwise(tokens):
        if token.type == "heading_open":
            titles.append(content.content)
            token.attrSet("id", re.sub(r"[^\w\- ]", "", content.content.lower()).replace(" ", "-"))
    return str(PAGE.format(title=titles[0], body=Markup(parser.renderer.render(tokens, parser.options, {}))))


def register(server: Flask) -> None:
    """Adds the manual's routes."""
    files = {f"docs/{path.name}": path for path in (ROOT / "docs").iterdir() if path.suffix in (".md", ".png")}
    files |= dict.fromkeys(("", "README.md"), ROOT / "README.md")

    @server.get("/manual/")
    @server.get("/manual/<path:name>")
    def manual(name: str = "") -> Response:
        path = files.get(name) or abort(404)
        return Response(_page(path)) if path.suffix == ".md" else send_file(path)
