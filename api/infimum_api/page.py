"""The web page, from the files in `web/`."""

import json
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

from infimum.applications.kinds import KINDS
from infimum.search.contractors.table import Test

router = APIRouter(include_in_schema=False)

_FILES = {path.name: path for path in Path(__file__).with_name("web").iterdir()}
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@router.get("/")
def page() -> Response:
    return page_file("index.html")


@router.get("/web/tables.js")
def tables_module() -> Response:
    """The page's view of the kinds of job and the contractors, so that it keeps no copy."""
    tables = {
        "ROUTES": {name: f"v1/{kind.route}" for name, kind in KINDS.items()},
        "MARKS": {name: kind.marks for name, kind in KINDS.items()},
        "HEADINGS": {name: kind.heading for name, kind in KINDS.items()},
        "TESTS": {test.name.lower(): test.entry.title for test in Test},
    }
    lines = (f"export const {name} = {json.dumps(table)};\n" for name, table in tables.items())
    return Response("".join(lines), headers=PAGE_HEADERS, media_type=_TYPES[".js"])


@router.get("/web/{name}")
def page_file(name: str) -> Response:
    if name not in _FILES:
        raise HTTPException(404, "Not Found")
    path = _FILES[name]
    return Response(path.read_bytes(), headers=PAGE_HEADERS, media_type=_TYPES.get(path.suffix))
