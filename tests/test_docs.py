"""Every file, command and snippet in the manual does what the page says."""

import re
import shlex

import pytest
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search("```(console|python)", page.read_text("utf-8"))]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_a_page_runs_from_top_to_bottom(page, cli, write):
    names = {"__name__": __name__}
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"# (\S+\.(?:yaml|csv))\n", text):
            write(file[1], text[file.end() :])
        elif language == "python":
            exec(text, names)
        elif language == "console":
            for command, shown in re.findall(
                r"^\$ thiele (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE
            ):
                done = cli(*shlex.split(command))
                assert done.status == (2 if shown.startswith("Error") else 0), done.err
                printed = " ".join((done.out + done.err).split())
                for line in shown.splitlines():
                    assert " ".join(line.split()) in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", t).lower().replace(" ", "-") for t in titles]
