"""Blocks as one HTML file that opens with no network: the styles and Plotly are inside it."""

from collections.abc import Sequence
from pathlib import Path

from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from .blocks import Block, Chart, Cover
from .frame import CONFIG
from .markup import join, markup

ASSETS = Path(__file__).parents[2] / "assets"
PAGE = Markup("""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><link rel="icon" href="data:,">
<style>{styles}</style><script>{plotly}</script></head>
<body class="document" data-route="/report"><main><div id="detail" class="blocks">{body}</div></main>
<script>{figures}.forEach((f, k) => Plotly.newPlot("chart-" + k, f.data, f.layout, {config}));</script>
</body></html>""")


def document(blocks: Sequence[Block]) -> str:
    """The blocks as the text of an HTML file. One of them must be a cover, which gives the title."""
    parts: list[Markup] = []
    figures: list[object] = []
    for block in blocks:
        if isinstance(block, Chart):
            parts.append(
                Markup('<div class="card chart"><div id="chart-{}" style="height:{}px"></div></div>').format(
                    len(figures), block.figure["layout"]["height"]
                )
            )
            figures.append(block.figure)
        else:
            parts.append(Markup('<div class="{}-block">{}</div>').format(type(block).__name__.lower(), markup(block)))
    styles = "\n".join(path.read_text("utf-8") for path in sorted(ASSETS.glob("*.css")))
    return str(
        PAGE.format(
            title=next(block.title for block in blocks if isinstance(block, Cover)),
            styles=Markup(styles),
            plotly=Markup(get_plotlyjs()),
            body=join(parts),
            figures=htmlsafe_json_dumps(figures),
            config=htmlsafe_json_dumps(CONFIG | {"responsive": True}),
        )
    )
