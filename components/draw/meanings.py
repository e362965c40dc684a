"""What a trace's marks and blanks mean. A trace carries that in its `meta`, from which its chart's caption is
completed here, and its CSV in assets/downloads.js."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

Trace = dict[str, Any]

ZERO_ON_LOG_AXIS = "A value that is zero or missing has no point on this logarithmic axis."


def _with_meta(trace: Trace, **entries: Any) -> Trace:
    return trace | {"meta": trace.get("meta", {}) | entries}


def named_in_csv(trace: Trace, name: str) -> Trace:
    """Gives a trace a name in the CSV, where that of its legend or colour bar would not do."""
    return _with_meta(trace, name=name)


def left_out_of_csv(trace: Trace) -> Trace:
    """Marks a trace that only draws attention to another's numbers."""
    return _with_meta(trace, omit=True)


def noted(trace: Trace, note: str) -> Trace:
    """Puts a note beside every one of a trace's values in the CSV."""
    return _with_meta(trace, note=note)


def flagged(trace: Trace, cells: Any, note: str) -> Trace:
    """Puts a note in the CSV beside the values at which `cells`, shaped as the trace's y or z, is true."""
    return _with_meta(trace, flag=note) | {"customdata": np.asarray(cells, np.int8).tolist()}


def keyed(trace: Trace, sentence: str, cue: str) -> Trace:
    """Has the caption say how to read a trace, unless it already holds the words `cue`."""
    return _with_meta(trace, key=sentence, cue=cue)


def blank_means(trace: Trace, reason: str) -> Trace:
    """Says why a trace lacks values. If it does lack any, the caption says so, and the CSV beside each of them."""
    return _with_meta(trace, blank=reason)


def on_log_axis(trace: Trace) -> Trace:
    """Explains the values that a logarithmic axis cannot show, where the trace gives no reason of its own."""
    if (np.asarray(trace["y"], float) <= 0).any():
        trace = keyed(trace, ZERO_ON_LOG_AXIS, ZERO_ON_LOG_AXIS)
    is_unexplained = trace.get("mode") == "markers" and "blank" not in trace.get("meta", {})
    return blank_means(trace, ZERO_ON_LOG_AXIS) if is_unexplained else trace


def _has_blanks(trace: Trace) -> bool:
    return not np.isfinite(np.asarray(trace.get("z", trace["y"]), float)).all()


def _needed(trace: Trace) -> Iterator[tuple[str, str]]:
    meta = trace.get("meta", {})
    if "key" in meta and len(trace["x"]):
        yield meta["key"], meta["cue"]
    if "blank" in meta and _has_blanks(trace):
        yield meta["blank"], meta["blank"]


def left_unsaid(traces: Sequence[Trace], caption: str) -> str:
    """Gives the sentences that a reader needs for these traces, and that the caption lacks."""
    needed = (pair for trace in traces for pair in _needed(trace))
    return " ".join(dict.fromkeys(sentence for sentence, cue in needed if cue.lower() not in caption.lower()))
