"""Times the studio in headless Chromium, from a key on a slider to the frame that shows its result.

make bench-studio, or: python benchmarks/studio.py [EXAMPLE...]
"""

import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

RUNS = Path(__file__).parent.parent / "runs"
NOT_SINGLE = ("book", "ccrc-one-fee", "unit-linked-scenarios")
"""One model point of these needs the whole portfolio, or 10,000 scenarios."""
TARGET = 150

WATCH = """() => {
  window.shown = new Promise((resolve) => {
    let pressed = performance.now();
    addEventListener("keydown", (event) => (pressed = event.timeStamp), { once: true });
    const watcher = new MutationObserver(() => {
      watcher.disconnect();
      const isGood = document.getElementById("mistake").hidden;
      requestAnimationFrame(() => setTimeout(() => resolve(isGood ? performance.now() - pressed : null)));
    });
    watcher.observe(document.getElementById("result"), { childList: true, attributes: true });
  });
}"""


def milliseconds(page, action):
    """None if the page shows a mistake, such as a probability above 1."""
    page.evaluate(WATCH)
    action()
    return page.evaluate("window.shown")


def timed(page):
    """Each control is moved up a step for the first time, then again; and then is put back."""
    page.wait_for_selector("[data-measure]", timeout=120_000)
    page.evaluate(
        "document.querySelectorAll('aside details').forEach((group) => (group.open = true))"
    )
    milliseconds(page, lambda: page.select_option("#point", index=1))
    times = []
    for slider in page.get_by_role("slider").all():
        slider.focus()
        for _ in range(2):
            times.append(milliseconds(page, lambda: page.keyboard.press("ArrowRight")))
        milliseconds(page, lambda: page.click("#reset"))
    return [time for time in times if time]


def main(names):
    print(f"{'Example':20} {'Moves':>6} {'Median':>9} {'Slowest':>9}  Within {TARGET} ms")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names:
            command = [
                sys.executable,
                "-m",
                "thiele",
                "studio",
                RUNS / f"{name}.yaml",
                "--no-browser",
            ]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as studio:
                try:
                    page = browser.new_page(viewport={"width": 1366, "height": 768})
                    page.goto(re.search(r"http\S+", studio.stdout.readline())[0])
                    times = timed(page)
                    page.close()
                finally:
                    studio.terminate()
            median, within = statistics.median(times), sum(time <= TARGET for time in times)
            print(
                f"{name:20} {len(times):6} {median:6.0f} ms {max(times):6.0f} ms {within / len(times):14.0%}",
                " met" if median <= TARGET else " NOT MET",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:] or [p.stem for p in sorted(RUNS.glob("*.yaml")) if p.stem not in NOT_SINGLE])
