"""Every page of the built site, in Chromium."""

import shutil

import pytest

import book
from browser import chromium, serve
from site_checks import problems

pytestmark = pytest.mark.browser

SITE = book.ROOT / "_build" / "html"
PAGES = [*book.pages(book.ROOT), "genindex", "search"]

# OTHER stands for another host: it is a second server on the loopback interface.
FAULTS = {
    "unrendered maths": '<span class="math">x^2</span>',
    "bad maths": r'<span class="math">\(\nosuchmacro x\)</span>',
    "raw markup": r"<p>\alpha</p>",
    "broken image": '<img src="absent.png" alt="Nothing">',
    "no alt text": '<img src="../_static/file.png">',
    "missing file": '<link rel="stylesheet" href="absent.css">',
    "broken link": '<a href="absent.html">page</a>',
    "broken link: anchor": '<a href="index.html#absent">anchor</a>',
    "console error": "<script>console.error('planted')</script>",
    "script error": "<script>planted()</script>",
    "outside request": '<script src="OTHER/_static/doctools.js"></script>',
    "sideways scroll": '<div style="width: 900px">wide</div>',
}


@pytest.fixture(scope="module")
def browser():
    assert (SITE / "index.html").exists(), "there is no site to check: run `make book` first"
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="module")
def site():
    with serve(SITE) as address:
        yield address


@pytest.fixture(scope="module")
def spare_site(tmp_path_factory):
    folder = shutil.copytree(SITE, tmp_path_factory.mktemp("spare") / "site")
    with serve(folder) as address:
        yield folder, address


@pytest.mark.parametrize("page", PAGES)
def test_page_is_sound(browser, site, page):
    assert problems(browser, f"{site}/{page}.html") == []


def test_front_door_leads_to_the_first_page(browser, site):
    with browser.new_page() as page:
        page.goto(site)
        page.wait_for_url(f"**/{PAGES[0]}.html")
        assert page.locator("article h1").first.inner_text()


@pytest.mark.parametrize("fault", FAULTS)
def test_planted_fault_is_found(browser, site, spare_site, fault):
    folder, address = spare_site
    texts = ((folder / f"{page}.html").read_text(encoding="utf-8") for page in PAGES)
    with_maths = next(text for text in texts if 'class="math ' in text)
    planted = with_maths.replace("</article>", FAULTS[fault].replace("OTHER", site) + "</article>")
    (folder / "chapters" / "planted.html").write_text(planted, encoding="utf-8")
    found = problems(browser, f"{address}/chapters/planted.html")
    assert any(problem.startswith(fault.split(":")[0]) for problem in found)
