import pytest

from tests.support.browser import chromium, watched_page


# Only one Playwright may run in a thread, and other modules start their own.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server.url) as opened:
        yield opened
