"""The manual is true: its snippets run, print what it shows, and its links lead somewhere."""

import re
import shutil
from pathlib import Path

import pytest

from tests.docs.snippets import Reader, find_snippets, not_printed

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.skipif(not shutil.which("curl"), reason="the manual's snippets need curl")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(find_snippets(text_of(page)))], ids=lambda p: p.name
)
def test_snippets_run_and_print_what_is_shown(page, server, tmp_path):
    reader = Reader(tmp_path, server.url)
    for snippet in find_snippets(text_of(page)):
        if snippet.language == "r" and not shutil.which("Rscript"):
            pytest.skip("this snippet needs R, with jsonlite and curl")
        succeeded, printed = reader.run(snippet)
        where = f"{page.name}:{snippet.line} printed:\n{printed[:2000]}"
        assert succeeded != snippet.fails, where
        assert not_printed(snippet.shown_output, printed) == [], where


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors_of(target), link


def test_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(README)] == []


def figures_in(text):
    return set(re.findall(r"(?<![\w.#])\d(?:[\d,.]*\d)?(?:e-\d+)?", re.sub(r"\]\(.*?\)", "", text)))


def test_readme_takes_its_figures_from_the_pages_that_it_links():
    claims = text_of(README).partition("## Accuracy and speed")[2].partition("## Manual")[0]
    bullets = re.findall(r"^- .*(?:\n  .*)*", claims, flags=re.MULTILINE)
    assert sum(map(len, map(figures_in, bullets))) > 5
    for bullet in bullets:
        sources = [text_of(ROOT / name) for name in re.findall(r"\((docs/[\w.-]+)", bullet)]
        assert figures_in(bullet) <= figures_in(" ".join(sources)), bullet


def test_runner_notices_a_refused_request(server, tmp_path):
    [snippet] = find_snippets("```sh\ncurl http://127.0.0.1:8000/v1/solve -d '{}' | cat\n```")
    succeeded, printed = Reader(tmp_path, server.url).run(snippet)
    assert not succeeded
    assert "invalid_model" in printed


def test_runner_notices_a_wrong_figure():
    printed = '{"mean":0.6666666666666666,"loss":1.2345e-09,"count":3}'
    assert not_printed('"loss" 0.6667 0.666… 1.23e-9 3', printed) == []
    assert not_printed('"lost" 0.6668 1.23e-8 0', printed) == ["lost", "0.6668", "1.23e-8", "0"]
