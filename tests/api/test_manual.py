"""The manual, as a server renders it."""

import re

import httpx
import pytest

from tests.conftest import ROOT


def test_every_page_is_reached_and_every_link_leads_somewhere(server):
    front = server.http.get("/manual", follow_redirects=True).url
    replies, waiting = {}, [front]
    while waiting:
        url = waiting.pop()
        if url.path not in replies:
            reply = replies[url.path] = server.http.get(url)
            assert reply.status_code == 200, url
            links = re.findall(r'(?:href|src)="([^":]+)"', reply.text)
            waiting += [url.join(each) for each in links if url.path.endswith(".md")]
        assert not url.fragment or f'id="{url.fragment}"' in replies[url.path].text, url
    pages = {f"/manual/{path.relative_to(ROOT)}" for path in ROOT.glob("docs/**/*.md")}
    assert pages < replies.keys()
    assert "<table>" in replies["/manual/docs/reference/settings.md"].text
    assert replies["/manual/docs/images/page.png"].headers["content-type"] == "image/png"


@pytest.mark.parametrize("path", ["pyproject.toml", "docs", "docs/%2e%2e/pyproject.toml"])
def test_nothing_else_is_served(server, path):
    assert server.http.get(f"/manual/{path}").status_code == httpx.codes.NOT_FOUND
