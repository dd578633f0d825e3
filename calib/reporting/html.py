"""One self-contained page from sections of text, tables and figures. All text is escaped."""

import base64
import hashlib
import io
import itertools
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

from ..execution.files import replace_file
from ..execution.folder import plain_name
from ..notices import Notice, ranked
from .labels import place_labels
from .tables import FOLDER, write_tables

_SHORT = 24  # letters
_OTHER_SCRIPTS = (
    "Noto Sans CJK|WenQuanYi|Droid Sans Fallback|YaHei|Malgun|PingFang|Hiragino Sans|Arial Unicode"
)


@dataclass(frozen=True, kw_only=True)
class Replay:
    """A run as SVG: the shapes are paths, and `people` are (radius, group). `data` is for replay.js."""

    size: tuple[int, int]
    walls: str
    exits: str
    lost: str
    stairs: str
    labels: list[tuple[str, list[float]]]
    lettering: int
    people: list[tuple[int, int]]
    groups: list[str]
    duration: float  # s
    data: dict[str, Any]


@dataclass
class Section:
    """Its `lines` are a list of points. Its `drawings` are from `svg`, and alone are not escaped."""

    title: str
    text: str = ""
    lines: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)  # the first row is the header
    image: bytes | None = None
    code: str = ""
    replay: Replay | None = None
    verdict: str = ""
    is_text: bool = False  # whether the table holds words, and not numbers
    names: int = 1  # the table's first columns, which hold names
    most_rows: int | None = None  # of the table on the page; its file has them all
    paragraphs: list[str] = field(default_factory=list)
    drawings: list[str] = field(default_factory=list)


@cache
def _fonts() -> list[str]:
    """The usual font, and those installed that have the scripts which it lacks."""
    installed = sorted({font.name for font in fontManager.ttflist if re.search(_OTHER_SCRIPTS, font.name)})
    return ["DejaVu Sans", *installed]


def save(figure: Figure, file: Any, **options: Any) -> None:
    for text in figure.findobj(Text):
        if not text.get_text().isascii():
            text.set_fontfamily(_fonts())
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning)  # glyphs that no font has
        place_labels(figure)
        figure.savefig(file, **options)


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    save(figure, buffer, format="png", dpi=100)
    return buffer.getvalue()


def svg(figure: Figure) -> str:
    """The figure as markup for a page. Its text stays text, which prints sharply and can be searched."""
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "crowdcalib"}):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        save(figure, buffer := io.StringIO(), format="svg", dpi=150, metadata=metadata)
    opening, rest = buffer.getvalue().partition("<svg")[2].split(">", 1)
    return f"<svg{re.sub(r' xmlns[^ ]*', '', opening)}>{rest}"


def _classes(section: Section, column: int, cell: str) -> str | None:
    """A short name stays on one line, and a long word may break anywhere."""
    is_name = column < section.names and not section.is_text
    longest_word = max(map(len, cell.split()), default=0)
    found = {"name": is_name, "short": is_name and len(cell) <= _SHORT, "long": longest_word > _SHORT}
    return " ".join(name for name, holds in found.items() if holds) or None


def _file_names(sections: list[Section]) -> list[str]:
    """That of each section's table, or else empty."""
    names: list[str] = []
    for section in sections:
        name = plain_name(section.title).lower()
        numbered = (f"{name}{f'_{count}' * (count > 1)}.csv" for count in itertools.count(1))
        names.append(next(name for name in numbered if name not in names) if section.table else "")
    return names


def write_page(
    path: Path,
    title: str,
    sections: list[Section],
    subtitle: str = "",
    title_block: Sequence[Sequence[str]] = (),
) -> Path:
    """Its tables are written beside it too. The `title_block` has rows of a label and a text."""
    files = _file_names(sections)
    write_tables(
        path, {name: (each.table, each.names) for name, each in zip(files, sections, strict=True) if name}
    )
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["ranked"] = ranked
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.get_template("page.html")
    script = Path(__file__).with_name("replay.js").read_text("utf-8")  # the only one that the page may run
    checksum = hashlib.sha256(script.encode()).digest()
    head = {
        "title": title,
        "subtitle": subtitle,
        "title_block": title_block,
        "script": script,
        "checksum": checksum,
    }
    replace_file(
        path, template.render(**head, sections=sections, files=files, folder=FOLDER, classes=_classes)
    )
    return path
