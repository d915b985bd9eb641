"""The manual's links lead somewhere, and the README leads to every page."""
import re

import pytest

from harness.agent import SOURCE

README = SOURCE / "README.md"
PAGES = sorted(SOURCE.glob("docs/**/*.md"))


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)


def links(page):
    """(file, anchor) for each link within the repository."""
    targets = re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in targets]


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-")
            for title in re.findall(r"^#+ (.*)", prose(page), re.M)}


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_links(page):
    assert [(str(file), anchor) for file, anchor in links(page)
            if not file.exists() or (anchor and anchor not in anchors(file))] == []


def test_the_readme_names_every_page():
    assert set(PAGES) - {file for file, _ in links(README)} == set()
