"""Every page of the built site, in Chromium."""

import shutil

import nbformat
import pytest

import book
import colab
from browser import chromium, serve, visit
from references import Site
from site_checks import PHONE, myst_left_in, problems

pytestmark = pytest.mark.browser

SITE = book.ROOT / "_build" / "html"
PAGES = [*book.pages(book.ROOT), "genindex", "search"]
WITH_SLIDERS = [
    path.stem for path in book.notebooks(book.ROOT) if b"rmpp-slider" in path.read_bytes()
]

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


def test_at_least_three_pages_have_sliders():
    assert len(WITH_SLIDERS) >= 3


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_sliders_change_the_picture_by_key_and_by_touch(browser, site, name):
    with browser.new_context(viewport=PHONE, has_touch=True, is_mobile=True) as context:
        page = context.new_page()
        visit(page, f"{site}/chapters/{name}.html")
        sliders = page.locator(".rmpp-slider").all()
        assert sliders
        for slider in sliders:
            control, picture = slider.get_by_role("slider"), slider.locator("img:visible")
            assert not slider.locator("small").is_visible()
            control.press("Home")
            seen = {picture.screenshot()}
            for _ in range(int(control.get_attribute("max"))):
                control.press("ArrowRight")
                seen.add(picture.screenshot())
                assert slider.locator("b").inner_text() == picture.get_attribute("data-value")
            assert len(seen) == slider.locator("img").count()
            control.tap(position={"x": 2, "y": control.bounding_box()["height"] / 2})
            assert slider.locator("img").first.is_visible()
            assert picture.bounding_box()["width"] <= PHONE["width"]
        page.emulate_media(media="print")
        assert page.locator(".rmpp-slider img:visible").count() == len(sliders)
        assert page.locator(".rmpp-slider input:visible").count() == 0


def test_a_solution_is_folded_until_asked_for(browser, site):
    with browser.new_page() as page:
        visit(page, f"{site}/chapters/model.html")
        solution = page.locator(".solution").first
        folded = solution.bounding_box()["height"]
        solution.locator(".admonition-title").click()
        page.wait_for_function(f"document.querySelector('.solution').offsetHeight > {3 * folded}")


def test_the_copies_for_colab_find_every_reference_on_the_site():
    published = Site(SITE, "https://example.org", book.ROOT / "references.bib")
    for path in book.notebooks(book.ROOT):
        copy = colab.flattened(nbformat.read(path, as_version=4), path.stem, published)
        assert myst_left_in(copy.cells) == []


@pytest.mark.parametrize("fault", FAULTS)
def test_planted_fault_is_found(browser, site, spare_site, fault):
    folder, address = spare_site
    texts = ((folder / f"{page}.html").read_text(encoding="utf-8") for page in PAGES)
    with_maths = next(text for text in texts if 'class="math ' in text)
    planted = with_maths.replace("</article>", FAULTS[fault].replace("OTHER", site) + "</article>")
    (folder / "chapters" / "planted.html").write_text(planted, encoding="utf-8")
    found = problems(browser, f"{address}/chapters/planted.html")
    assert any(problem.startswith(fault.split(":")[0]) for problem in found)
