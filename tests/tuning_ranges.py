"""Tries each tuning constant at both ends of the range that its comment gives.

Run `python tests/tuning_ranges.py [NAME ...]` in the environment of scripts/setup, with MPI. It
builds a copy of sixlr that takes the constants from the environment, notes which cases of
tuning_cases.py read each, and repeats the hardest of those. Constants that no case reads go through
the test suite together, at their low ends and then at their high ends. It takes 40 minutes.
With `--build`, it only builds that copy, in build/tuning/site, for benchmarks/tuning.py.
"""

import multiprocessing
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "build" / "tuning"
SECONDS_PER_END = 3
RANGE = r"(?:Accuracy|Speed): (\S+) to (\S+)\.".replace(" ", "(?: |\n/// )")  # It may wrap.
CONSTANT = re.compile(RANGE + r"\ninline constexpr (\S+) (\w+) =\s+([^;]+);")
READER = """
#include <cstdio>
#include <cstdlib>
#ifndef SIXLR_SETTING
#define SIXLR_SETTING
inline double sixlr_setting(const char* name, double usual) {
  if (const char* path = std::getenv("SIXLR_TUNING_LOG")) {
    std::FILE* log = std::fopen(path, "a");
    std::fprintf(log, "%s\\n", name);
    std::fclose(log);
  }
  const char* given = std::getenv(name);
  return given == nullptr ? usual : std::atof(given);
}
#endif
"""


def ranges():
    texts = (path.read_text() for path in sorted(ROOT.glob("cpp/src/*/tuning.hpp")))
    return {found[3]: found[:2] for text in texts for found in CONSTANT.findall(text)}


def as_setting(match):
    kind, name, value = match.group(3, 4, 5)
    read = f'static const auto v = static_cast<{kind}>(sixlr_setting("{name}", {value}));'
    return f"\ninline {kind} read_{name}() {{ {read} return v; }}\n#define {name} read_{name}()"


def build():
    source = WORK / "source"
    shutil.rmtree(source, ignore_errors=True)
    for folder in ("cmake", "cpp", "extern", "python"):
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("CMakeLists.txt", "README.md", "pyproject.toml"):
        shutil.copy2(ROOT / name, source)
    for path in source.glob("cpp/src/*/tuning.hpp"):
        if CONSTANT.search(text := path.read_text()):
            path.write_text(READER + CONSTANT.sub(as_setting, text))
    settings = [f"build-dir={WORK / 'build'}", "cmake.define.SIXLR_ISAS=avx2"]
    command = [sys.executable, "-m", "pip", "install", "--quiet", "--upgrade", "--no-deps"]
    command += ["--no-build-isolation", "--target", WORK / "site", source]
    subprocess.run(command + [f"--config-settings={s}" for s in settings], check=True)


def run_cases(names, settings, results):
    from tuning_cases import REFUSED, cases

    import sixlr

    with tempfile.NamedTemporaryFile("r") as log:
        os.environ.update(settings, SIXLR_TUNING_LOG=log.name)
        errors, known = [], cases()
        start = time.perf_counter()
        for name in names:
            try:
                errors.append(known[name]())
            except sixlr.Error:
                errors.append(REFUSED)
        results.put((errors, time.perf_counter() - start, set(log.read().split())))


def run_job(job):
    """Return each case's error over its limit, the time, and the constants that were read.

    A constant is read once in a process, so each job gets a new one, which may also crash or hang.
    """
    context = multiprocessing.get_context("fork")
    results = context.SimpleQueue()
    process = context.Process(target=run_cases, args=(*job, results))
    process.start()
    process.join(60 * SECONDS_PER_END)
    process.kill()
    return ([float("inf")] * len(job[0]), 0, set()) if results.empty() else results.get()


def hardest(constant, usual):
    """The cases that read the constant, by falling error, while there is time."""
    chosen, seconds = [], 0
    for name, (_, spent, read) in sorted(usual.items(), key=lambda item: -item[1][0][0]):
        if constant in read and (not chosen or seconds + spent <= SECONDS_PER_END):
            chosen.append(name)
            seconds += spent
    return chosen


def suite_failures(constants):
    """Run the test suite at both ends of the constants' ranges, and count what went wrong."""
    failures = 0
    for end in (0, 1):
        settings = {constant: ranges()[constant][end] for constant in constants}
        with tempfile.NamedTemporaryFile("r") as log:
            env = dict(os.environ, **settings, SIXLR_TUNING_LOG=log.name)
            del env["OMP_NUM_THREADS"]
            command = [sys.executable, "-m", "pytest", "-q", "--tb=line", ROOT / "tests"]
            failures += subprocess.run(command, env=env).returncode != 0
            unread = sorted(set(constants) - set(log.read().split()))
        print(f"The suite ran with {settings}. It did not read {unread}.", flush=True)
        failures += len(unread)
    return failures


def main(wanted):
    build()
    if wanted == ["--build"]:
        return 0
    site = str(WORK / "site")
    sys.path.insert(0, site)
    os.environ.update(PYTHONPATH=site, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from tuning_cases import cases

    failures = 0
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
        results = pool.map(run_job, [([name], {}) for name in cases()])
        usual = dict(zip(cases(), results, strict=True))
        for name in [name for name, result in usual.items() if not result[0][0] <= 1]:
            print(f"{name} fails with the usual values, and is left out")
            del usual[name]
        chosen = {constant: hardest(constant, usual) for constant in wanted or ranges()}
        jobs = [
            (names, {constant: end})
            for constant, names in chosen.items()
            for end in ranges()[constant]
            if names
        ]
        print(
            "| Constant | Value | Cases | Changed | Worst error / limit | Failed |\n" + "|---" * 6
        )
        for (names, setting), result in zip(jobs, pool.map(run_job, jobs), strict=True):
            errors = dict(zip(names, result[0], strict=True))
            failed = [name for name in names if not errors[name] <= 1]
            changed = sum(errors[name] != usual[name][0][0] for name in names)
            worst = f"{max(errors.values(), default=0):.2g}"
            cells = *setting.popitem(), len(names), changed, worst, ", ".join(failed)
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            failures += bool(failed)
    if rare := [constant for constant, names in chosen.items() if not names]:
        failures += suite_failures(rare)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
