"""Runs the commands in docs/benchmarks.md, and writes the output of each below it.

Run: python benchmarks/write_page.py --mesh prime_aircraft.obj

It takes about an hour and a half on two cores, and needs every benchmark's peers.
"""

import argparse
import re
import shlex
import subprocess
import sys
from pathlib import Path

import measure

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "benchmarks.md"
SECTION = re.compile(
    r"^    ((?:\w+=\S+ )*python [^\n]+)\n\n<!-- output -->\n.*?<!-- end -->$", re.M | re.S
)
MACHINE = re.compile(r"(?<=^\*\*Machine:\*\* ).*$", re.M)


def with_output(page: str, command: str, output: str) -> str:
    """The machine is named once, at the top of the page."""
    machine = measure.hardware().partition(";")[0]
    lines = [line for line in output.splitlines() if not line.startswith(machine)]
    text = re.sub(r"\n{3,}", "\n\n", "\n".join(lines)).strip()
    text = re.sub("^## ", "### ", text, flags=re.M)
    text = text if "|---" in text or "|--:" in text else f"```text\n{text}\n```"
    section = f"    {command}\n\n<!-- output -->\n\n{text}\n\n<!-- end -->"
    return SECTION.sub(lambda found: section if found[1] == command else found[0], page)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mesh", type=Path, help="the aircraft; without it, those are left out")
    parser.add_argument("--only", default="", help="run the commands that contain this")
    options = parser.parse_args()
    page = PAGE.read_text(encoding="utf-8")
    commands = SECTION.findall(page)
    chosen = [c for c in commands if options.only in c and (options.mesh or ".obj" not in c)]
    if chosen != commands and MACHINE.findall(page) != [measure.hardware()]:
        parser.error("the page is from another machine, so all of it must be written again")
    page = MACHINE.sub(measure.hardware(), page)
    for command in chosen:
        print(command, file=sys.stderr)
        settings, _, script = command.partition("python ")
        words = [options.mesh.resolve() if ".obj" in w else w for w in shlex.split(script)]
        run = ["env", *settings.split(), sys.executable, *words]
        done = subprocess.run(run, cwd=ROOT, stdout=subprocess.PIPE, text=True)
        if done.returncode != 0:
            sys.exit(f"{done.stdout}\nThat failed, and the page is unchanged.")
        page = with_output(page, command, done.stdout)
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
