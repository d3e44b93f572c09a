import os
import shutil
import threading

import pytest
from support import ROOT

from thiele.studio.server import listening

RUN = """\
product:
  kind: term
  name: Two years
  term: 2
  parameters:
    price: 1500  # a year
  premium: {annual: price}
  death_benefit: sum_assured
basis: basis.yaml
model_points:
  - {id: 1, issue_age: 60, sum_assured: 100000}
  - {id: B, issue_age: 60, sum_assured: 50000, count: 3}
step: annual
risk_discount_rate: 10%
"""
BASIS = """\
mortality: 0.01
interest: 5%
expenses:
  acquisition: {when: issue, amount: 400 + 20% * premium}
"""


@pytest.fixture
def run_file(write):
    write("basis.yaml", BASIS)
    return write("run.yaml", RUN)


@pytest.fixture
def npv():
    """That of the run, worked by hand."""

    def by_hand(
        price=1500, q=0.01, interest=0.05, fixed=400, share=0.2, covers=((1e5, 1), (5e4, 3))
    ):
        return sum(
            count
            * (
                -fixed
                - share * price
                + (price * (1 + interest) - q * cover) * (1 / 1.1 + (1 - q) / 1.21)
            )
            for cover, count in covers
        )

    return by_hand


@pytest.fixture
def examples(tmp_path):
    for folder in ("runs", "products", "assumptions"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    return tmp_path / "runs"


@pytest.fixture
def serve():
    """Starts a studio, and returns its address."""
    started = []

    def start(file):
        server, address = listening(file, 0)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        started.append((server, thread))
        return address

    yield start
    for server, thread in started:
        server.task_dispatcher.shutdown()
        server.trigger.pull_trigger(lambda s=server: s.asyncore.close_all(s._map))
        thread.join(5)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import Error, sync_playwright

    installed = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    with sync_playwright() as playwright:
        try:
            chromium = playwright.chromium.launch(executable_path=next(installed, None))
        except Error:
            (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
        yield chromium
        chromium.close()
