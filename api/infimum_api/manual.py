"""The manual, rendered from its Markdown. It needs no network."""

import functools
import html
import importlib.metadata
import re
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from markdown_it import MarkdownIt

from infimum_api.page import PAGE_HEADERS

router = APIRouter(include_in_schema=False)

_FRONT = "README.md"
_INSTALLED_FRONT = f"share/doc/infimum/{_FRONT}"
_SECTIONS = {
    "docs": "",
    "docs/how-to": "How to",
    "docs/reference": "Reference",
    "docs/background": "Background",
}
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
_LAYOUT = """<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  <title>{title} · Infimum's manual</title>
  <link rel="icon" href="{top}web/icon.svg">
  <link rel="stylesheet" href="{top}web/style.css">
  <link rel="stylesheet" href="{top}web/manual.css">
</head>
<body>
  <header>
    <a class="brand" href="{top}">Infimum</a>
    <p>The manual</p>
    <a href="{top}">Solve</a>
    <a href="{top}docs">API</a>
  </header>
  <main class="manual">
    <article class="card">{article}</article>
    <nav class="card" aria-label="Contents">{contents}</nav>
  </main>
</body>
</html>
"""


def _folder() -> Path:
    """The checkout, if this runs from one. Else the copy that the wheel installed."""
    checkout = Path(__file__).parents[2]
    if (checkout / "api" / "infimum_api").is_dir():
        return checkout
    installed = importlib.metadata.files("infimum") or []
    front = next(each for each in installed if each.as_posix().endswith(_INSTALLED_FRONT))
    return Path(front.locate()).resolve().parent


@functools.cache
def _files() -> dict[str, Path]:
    """All that is served, so that no path in a request reaches the disk."""
    folder = _folder()
    paths = [folder / _FRONT, folder / "LICENSE"]
    paths += sorted([*folder.glob("docs/**/*"), *folder.glob("examples/**/*")])
    names = {path.relative_to(folder).as_posix(): path for path in paths if path.is_file()}
    return {name: path for name, path in names.items() if not re.search(r"/(\.|__pycache__)", name)}


def _title_of(name: str) -> str:
    first_line = _files()[name].read_text("utf-8").partition("\n")[0]
    return "Overview" if name == _FRONT else html.escape(first_line.lstrip("# "))


def _contents(current: str, top: str) -> str:
    def link(name: str) -> str:
        mark = ' aria-current="page"' * (name == current)
        return f'<a href="{top}manual/{name}"{mark}>{_title_of(name)}</a>'

    parts = [link(_FRONT)]
    for folder, heading in _SECTIONS.items():
        parts += [f"<h2>{heading}</h2>"] * bool(heading)
        parts += [link(name) for name in _files() if re.fullmatch(rf"{folder}/[^/]+\.md", name)]
    return "".join(parts)


def _rendered(markdown: str) -> str:
    """Headings get the anchors that they have on GitHub."""
    tokens = _MARKDOWN.parse(markdown)
    for place, token in enumerate(tokens):
        if token.type == "heading_open":
            words = re.sub(r"[^\w\- ]", "", tokens[place + 1].content.lower())
            token.attrSet("id", words.replace(" ", "-"))
    return str(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))


@router.get("/manual")
def manual() -> Response:
    return RedirectResponse(f"manual/{_FRONT}")


@router.get("/manual/{name:path}")
def manual_file(name: str) -> Response:
    if not name:
        return RedirectResponse(_FRONT)
    if name not in _files():
        raise HTTPException(404, "the manual has no such page")
    path = _files()[name]
    if path.suffix != ".md":
        media_type = "image/png" if path.suffix == ".png" else "text/plain"
        return Response(path.read_bytes(), headers=PAGE_HEADERS, media_type=media_type)
    top = "../" * (name.count("/") + 1)
    page = _LAYOUT.format(
        title=_title_of(name),
        top=top,
        article=_rendered(path.read_text("utf-8")),
        contents=_contents(name, top),
    )
    return HTMLResponse(page, headers=PAGE_HEADERS)
