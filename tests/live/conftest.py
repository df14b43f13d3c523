import pytest
from browser import chromium, new_tab


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with new_tab(browser) as page:
        yield page
