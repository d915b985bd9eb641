"""Runs the targets of tests/fuzz, and prints what each has done."""
import argparse
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path("build/fuzz")
PROGRAM = str(BUILD / "tests/fuzz/fuzz")

# The targets that work on files, or start the agent for each input, get fewer.
SHORT_RUNS = 10000
FEWER_SHORT_RUNS = {"config": 3000, "backlog": 1500, "management": 1500, "bootstrap": 1200,
                    "documents": 800}

ROW = "{:<12} {:>7} {:>7} {:>11} {:>6}  {}"


def parse_arguments(known: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev fuzz", description=__doc__)
    length = parser.add_mutually_exclusive_group()
    length.add_argument("--seconds", type=int, default=60, metavar="N",
                        help="processor time for each target (60)")
    length.add_argument("--short", action="store_true",
                        help="a fixed number of runs, from the seeds alone and a fixed random seed")
    parser.add_argument("--jobs", type=int, default=len(os.sched_getaffinity(0)), metavar="N",
                        help="targets at a time (one for each core)")
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(known))
    arguments = parser.parse_args()
    if arguments.seconds < 1 or arguments.jobs < 1:
        parser.error("--seconds and --jobs take a number from 1")
    for target in arguments.targets:
        if target not in known:
            parser.error(f"unknown target '{target}'; expected one of {', '.join(known)}")
    return arguments


def make_command(target: str, arguments: argparse.Namespace, scratch: Path) -> list[str]:
    corpus = (scratch if arguments.short else BUILD) / "corpus" / target
    for folder in corpus, scratch / "seeds" / target, BUILD / "findings":
        folder.mkdir(parents=True, exist_ok=True)
    length = []
    if arguments.short:
        length = ["-seed=1", f"-runs={FEWER_SHORT_RUNS.get(target, SHORT_RUNS)}"]
    return [PROGRAM, f"--target={target}", *length, "-max_len=4096", "-timeout=120", "-reload=0",
            "-print_final_stats=1", "-print_funcs=0",
            f"-artifact_prefix={BUILD}/findings/{target}-",
            str(corpus), str(scratch / "seeds" / target)]


def find_last(pattern: str, text: str) -> str:
    return str(["-", *re.findall(pattern, text)][-1])


def read_processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def stop_after(pid: int, seconds: int) -> None:
    """libFuzzer's own limit is in wall time, of which a busy machine gives a target little."""
    while not os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        if read_processor_seconds(pid) >= seconds:
            os.kill(pid, signal.SIGUSR1)  # It finishes the input at hand, and prints its totals.
            return
        time.sleep(0.5)


def run(target: str, arguments: argparse.Namespace, scratch: Path) -> bool:
    """Prints the target's row, and returns whether it found nothing."""
    log = BUILD / f"{target}{'-short' if arguments.short else ''}.log"
    # GLib before 2.76 hides its small blocks from the sanitizer otherwise.
    environment = {**os.environ, "TMPDIR": str(scratch), "G_SLICE": "always-malloc",
                   "UBSAN_OPTIONS": "print_stacktrace=1"}
    start = time.monotonic()
    with log.open("w") as out, subprocess.Popen(make_command(target, arguments, scratch),
                                                stdout=out, stderr=out, env=environment) as process:
        if not arguments.short:
            stop_after(process.pid, arguments.seconds)
        _, status, usage = os.wait4(process.pid, 0)
    text = log.read_text(errors="replace")
    print(ROW.format(target, f"{time.monotonic() - start:.0f}",
                     f"{usage.ru_utime + usage.ru_stime:.1f}",
                     find_last(r"number_of_executed_units: (\d+)", text),
                     find_last(r" cov: (\d+)", text),
                     "ok" if status == 0 else f"FAILED: see {log}"), flush=True)
    if status != 0:
        print(text[-6000:], file=sys.stderr)
    return status == 0


def main() -> int:
    known = subprocess.check_output([PROGRAM, "--list"], text=True).split()
    arguments = parse_arguments(known)
    # In memory, the agent's calls of fsync() cost nothing.
    scratch = Path(tempfile.mkdtemp(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None))
    try:
        subprocess.run([sys.executable, "tests/fuzz/seeds.py", scratch / "seeds"], check=True,
                       env={**os.environ, "PYTHONPATH": "tests"})
        print(ROW.format("target", "wall s", "CPU s", "executions", "edges", "result"), flush=True)
        with ThreadPoolExecutor(arguments.jobs) as pool:
            results = list(pool.map(lambda target: run(target, arguments, scratch),
                                    arguments.targets or known))
    finally:
        shutil.rmtree(scratch)
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
