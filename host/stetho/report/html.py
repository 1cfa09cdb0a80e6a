"""Fills a template and saves it as one HTML file. All text is escaped unless a template says otherwise."""

from datetime import datetime
from pathlib import Path
from typing import Any

from stetho import __version__
from stetho.errors import StethoError, require
from stetho.files.atomic import write_text


def check_page_path(path: Path) -> None:
    """Before the slow work. It also keeps a slip of the finger from replacing a recording."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise StethoError(
            f"Name the output NAME.html, not {path}. For a PDF, print that file from a browser."
        )
    for module in ("jinja2", "matplotlib"):
        require(module, "report")


def write_page(path: Path, template: str, **content: Any) -> None:
    jinja2 = require("jinja2", "report")
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template(template).render(version=__version__, made=datetime.now(), **content)
    write_text(path, page)
