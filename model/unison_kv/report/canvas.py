"""The look of every figure, and its conversion to SVG."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from unison_kv.files.values import printable

Arguments = ParamSpec("Arguments")

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, SKY, GREEN, ORANGE, RED, PINK = (
    "#0072b2",
    "#56b4e9",
    "#009e73",
    "#e69f00",
    "#d55e00",
    "#cc79a7",
)
INK, GREY = "#1c2430", "#8a93a0"
SRAM_COLOUR, HBM_COLOUR = "#f5c56b", "#a9d3ee"

_WIDTH_INCHES = 10.5
_LONGEST_LABEL = 40
_STYLE: dict[str, Any] = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PINK, SKY]),
    "grid.color": "#e8ebf0",
    "legend.frameon": False,
    "lines.markersize": 4,
    "svg.fonttype": "none",  # Text stays text: small, and it can be searched.
    "svg.hashsalt": "unison-kv",  # The same data gives the same file.
    "text.parse_math": False,  # A user's "$" is a dollar sign.
}


def drawing(draw: Callable[Concatenate[Figure, Arguments], None]) -> Callable[Arguments, str]:
    """Turns a function that draws on a figure into one that returns an <svg> element."""

    @wraps(draw)
    def to_svg(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> str:
        with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            # The browser draws the text, with fonts that have more glyphs than ours.
            warnings.filterwarnings("ignore", "Glyph .* missing from")
            figure = Figure((_WIDTH_INCHES, 3), layout="constrained")
            draw(figure, *arguments, **keywords)
            output = io.StringIO()
            no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
            figure.savefig(output, format="svg", metadata=no_metadata)
        svg = output.getvalue()
        return svg[svg.index("<svg") :]

    return to_svg


def label(text: str) -> str:
    """A user's name, cut to fit beside an axis."""
    text = printable(text)
    half = _LONGEST_LABEL // 2
    return text if len(text) <= _LONGEST_LABEL else f"{text[: half - 1]}…{text[-half:]}"


def short_count(count: float) -> str:
    for size, suffix in ((1e9, "G"), (1e6, "M"), (1e3, "K")):
        if count >= 0.9995 * size:
            return f"{count / size:.3g}{suffix}"
    return f"{count:.3g}"
