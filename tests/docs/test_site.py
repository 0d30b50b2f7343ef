"""The manual builds with MkDocs, and every link in it leads somewhere."""

import re
import subprocess
import sys

from markdown.extensions.toc import slugify

from tests.docs.pages import DOCS, PAGES
from tests.support.processes import ROOT


def test_mkdocs_builds_it_with_no_broken_link_and_no_page_left_out(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Virtual time" in (tmp_path / "explanation/virtual-time.html").read_text()


def test_links_lead_to_the_same_headings_on_github():
    """GitHub and MkDocs make different anchors of some headings. This checks the README too."""
    broken = []
    for name, text in PAGES.items():
        page = ROOT / name if name == "README.md" else DOCS / name
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", _prose(text)):
            file = page.parent / target if target else page
            if not file.exists() or (anchor and anchor not in _anchors(file)):
                broken.append(f"{name}: {target}#{anchor}")
    assert broken == []


def test_the_contents_list_every_page():
    listed = set(re.findall(r"\]\(([^)]+)\)", PAGES["index.md"]))
    assert listed == PAGES.keys() - {"index.md", "README.md"}


def _prose(text):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", text)


def _anchors(file):
    headings = re.findall(r"^#+ (.*)", _prose(file.read_text()), re.M)
    on_github = {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}
    return on_github & {slugify(text, "-") for text in headings}
