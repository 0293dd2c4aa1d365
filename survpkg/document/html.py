"""Rendering blocks, and the templates that frame them, as HTML. All text is escaped."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from survpkg.document.blocks import Block, runs_of

TEMPLATES = Path(__file__).with_name("templates")


def as_html(blocks: Iterable[Block]) -> Markup:
    """Render each block with the macro of its name in templates/blocks.html."""
    macros = _environment().get_template("blocks.html").module
    return Markup("\n").join(getattr(macros, _kind_of(block))(block) for block in blocks)


def fill_template(file: Path, **contents: object) -> str:
    """Render a template. It may call `as_html`, and include the style sheet or any file in its folder."""
    return _environment(file.parent).get_template(file.name).render(**contents)


@cache
def _environment(*folders: Path) -> Environment:
    loader = FileSystemLoader([*folders, TEMPLATES])
    environment = Environment(
        loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.update(as_html=as_html, runs_of=runs_of, kind_of=_kind_of)
    return environment


def _kind_of(value: object) -> str:
    return type(value).__name__
