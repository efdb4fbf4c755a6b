"""A report as plain data, and its rendering. Only a figure's SVG reaches the page unescaped."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from unison_kv import __version__
from unison_kv.evaluation.studies.study import Claim
from unison_kv.evaluation.tables import Table
from unison_kv.files.output import open_output
from unison_kv.files.values import printable


class Figure(NamedTuple):
    svg: str
    caption: str


class Folded(NamedTuple):
    """A table that stays closed until it is clicked."""

    table: Table


class Answers(NamedTuple):
    heading: str
    sentences: Sequence[str]


class Tiles(NamedTuple):
    values: Sequence[tuple[str, str]]  # A label and its figure.


class Claims(NamedTuple):
    by_study: Sequence[tuple[str, Sequence[Claim]]]


Block = str | Table | Figure | Folded | Answers | Tiles | Claims


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    introduction: Sequence[str]
    sections: Sequence[Section]
    synthetic: bool

    def write(self, path: str | Path) -> None:
        environment = Environment(
            loader=PackageLoader("unison_kv.report", "."),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters["kind"] = lambda block: type(block).__name__
        environment.filters["printable"] = printable
        html = environment.get_template("page.html.jinja").render(page=self, version=__version__)
        with open_output(path) as output:
            output.write(html)
