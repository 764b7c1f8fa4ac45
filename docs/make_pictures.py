"""Make the manual's pictures again: `python docs/make_pictures.py`. It needs Chromium.

A page that shows `pictures/NAME.png` has a sample that saves a result in a folder NAME. The picture
is the top of that result's report.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from gridbid.studies.cli import main

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("tutorials/*.md"))]
WIDTH, HEIGHT = 1000, 525
TALLER = {"backtest": 550, "bid": 860, "comparison": 620}  # each ends below its first chart


def follow(page: Path) -> list[str]:
    """Run a page's Python and its gridbid commands in order. Return the names of its pictures."""
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, sample in re.findall(r"^```(python|sh)\n(.*?)^```", text, re.M | re.S):
        if language == "python":
            exec(sample, names)
        else:
            for command in re.findall(r"^gridbid (.*)", sample.replace("\\\n", ""), re.M):
                run_command(command)
    return re.findall(r"pictures/(\w+)\.png", text)


def run_command(command: str) -> None:
    try:
        main(shlex.split(command, comments=True))
    except SystemExit as end:
        if end.code:
            raise


def photograph(browser: str, report: Path, picture: Path) -> None:
    flags = ["--headless", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium refuses to start its sandbox as root
    height = TALLER.get(picture.stem, HEIGHT)
    flags += [f"--window-size={WIDTH},{height}", "--virtual-time-budget=10000"]
    address = report.resolve(strict=True).as_uri()
    subprocess.run(
        [browser, *flags, f"--screenshot={picture}", address], check=True, capture_output=True
    )


if __name__ == "__main__":
    browser = next(filter(shutil.which, ["chromium", "chromium-browser", "google-chrome"]), None)
    if browser is None:
        sys.exit("Chromium is not on the PATH.")
    for page in PAGES:
        with TemporaryDirectory() as folder, chdir(folder):
            shutil.copytree(DOCS.parent / "examples", "examples")
            for name in follow(page):
                photograph(browser, Path(name, "report.html"), DOCS / "pictures" / f"{name}.png")
