"""Time the viewer's views of a finished search in headless Chromium.

python benchmarks/viewer.py RESULTS [--repeats 5]

It needs selenium, and chromium and chromedriver on the PATH. Each repeat clicks a link to another
protein, precursor or page. The columns give the median time until the figures in the window are
drawn, the median and the longest until all are, and the first of these times after a reload.
"""

from __future__ import annotations

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import urlencode

import pyarrow.parquet as pq
from selenium import webdriver

LAPTOP = (1366, 900)
SECONDS_TO_READ_THE_FIRST_PAGE = 3
UNTIL_DRAWN = """
const [address, done] = arguments, started = address ? performance.now() : 0;
const link = Object.assign(document.createElement("a"), { href: address });
if (address) document.body.appendChild(link).click();
let inSight;
function look() {
  const busy = [...document.querySelectorAll("[aria-busy=true]")];
  const now = (performance.now() - started) / 1000;
  if (busy.every((part) => part.getBoundingClientRect().top > innerHeight)) inSight ??= now;
  if (busy.length) return requestAnimationFrame(look);
  done([inSight, now, !!document.querySelector(".failed") || document.title.startsWith("Nothing")]);
}
requestAnimationFrame(look);
"""


def chromium() -> webdriver.Chrome:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser") or ""
    for flag in ("headless", "disable-gpu", "disable-background-networking", "disable-sync"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.add_argument("--window-size={},{}".format(*LAPTOP))
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def views(folder: Path, repeats: int) -> dict[str, list[str]]:
    """Of the proteins with most peptides and the most intense peptides, which are the slowest."""

    def top(table: str, by: str, name: str) -> list[str]:
        rows = pq.read_table(folder / "parquet" / f"{table}.parquet", columns=[by, name, "Reverse"])
        return rows.to_pandas().query("Reverse == ''").nlargest(repeats, by)[name].tolist()

    proteins = [ids.split(";")[0] for ids in top("proteinGroups", "Peptides", "Protein IDs")]
    forms = top("modificationSpecificPeptides", "Intensity", "Modified sequence")
    peptides = [form.strip("_") for form in forms]
    pages = range(1, repeats + 1)
    return {
        "proteins": [f"?proteins_page={page}" for page in pages],
        "search": [f"search?{urlencode({'q': peptide[:4]})}" for peptide in peptides],
        "protein": [f"protein?{urlencode({'name': name})}" for name in proteins],
        "precursor": [
            f"precursor?{urlencode({'peptide': peptide, 'page': page})}"
            for page, peptide in zip(pages, peptides, strict=False)
        ],
        "volcano": [f"compare?fdr={0.05 / page:g}" for page in pages],
        "runs": [f"runs?runs_page={page}" for page in pages],
    }


def peak_megabytes(pid: int) -> str:
    status = Path(f"/proc/{pid}/status")
    lines = status.read_text().splitlines() if status.exists() else []
    return next((f"{int(x.split()[1]) / 1000:.0f} MB" for x in lines if "VmHWM" in x), "unknown")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    addresses = views(arguments.results, arguments.repeats)
    command = [sys.executable, "-m", "maxdia_py", "view", str(arguments.results), "--no-browser"]
    with chromium() as browser:
        started = time.perf_counter()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                base = server.stdout.readline().strip() or sys.exit("The viewer did not start.")
                print(f"The address was printed after {time.perf_counter() - started:.1f} s.")
                browser.get(base)
                time.sleep(SECONDS_TO_READ_THE_FIRST_PAGE)
                report(browser, base, addresses)
                print(f"The server's peak memory, with mapped files: {peak_megabytes(server.pid)}")
            finally:
                server.terminate()


def opened(browser: webdriver.Chrome, address: str, by_click: bool = True) -> tuple[float, float]:
    """Seconds until what is in sight is drawn, and until all is."""
    if not by_click:
        browser.get(address)
    in_sight, drawn, failed = browser.execute_async_script(UNTIL_DRAWN, by_click and address)
    if failed:
        sys.exit(f"{address} was not shown.")
    return in_sight, drawn


def report(browser: webdriver.Chrome, base: str, addresses: dict[str, list[str]]) -> None:
    print(f"{'seconds':<12}{'in sight':>12}{'all drawn':>12}{'slowest':>12}{'reloaded':>12}")
    clicked = {name: [opened(browser, base + p) for p in own] for name, own in addresses.items()}
    for name, times in clicked.items():
        in_sight, drawn = zip(*times, strict=True)
        reloaded = opened(browser, base + addresses[name][0], by_click=False)[0]
        figures = (statistics.median(in_sight), statistics.median(drawn), max(drawn), reloaded)
        print(f"{name:<12}" + "".join(f"{value:>12.2f}" for value in figures))


if __name__ == "__main__":
    main()
