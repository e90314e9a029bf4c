import pytest

from tests.browser.driver import Visitor, chromium, server


@pytest.fixture(scope="session")
def address():
    with server() as (address, _):
        yield address


@pytest.fixture(scope="session")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, address):
    """Opens a page, or a whole URL, in a browser that shares nothing with the others.

    With None the browser stays blank, so that a test can listen before the first request.
    """
    visitors = []

    def open_page(path="", **options):
        url = path if path is None or path.startswith("http") else f"{address}/{path}"
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.context.close()
