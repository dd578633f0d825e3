"""One self-contained page from sections of text, tables and figures. All text is escaped."""

import base64
import io
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ..jobs.files import replace_file


@dataclass
class Section:
    title: str
    text: str = ""
    lines: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    table: list[list[str]] = field(default_factory=list)  # the first row is the header
    image: bytes | None = None
    code: str = ""


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # glyphs missing from the font
        figure.savefig(buffer, format="png", dpi=100)
    return buffer.getvalue()


def write_page(path: Path, title: str, sections: list[Section]) -> Path:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters["base64"] = lambda data: base64.b64encode(data).decode()
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    replace_file(path, template.render(title=title, sections=sections))
    return path
