"""What a process costs, as the kernel counts it."""
import os
import re
import subprocess
from pathlib import Path


def cpu_microseconds(pid):
    tasks = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(task.read_text().split()[0]) for task in tasks) / 1000


def context_switches(pid):
    return sum(int(count) for status in Path(f"/proc/{pid}/task").glob("*/status")
               for count in re.findall(r"ctxt_switches:\s+(\d+)", status.read_text()))


def private_kilobytes(pid):
    """Its private dirty pages. Those of a file that was just linked are written out first."""
    mapped = set(re.findall(r" (/\S+)$", Path(f"/proc/{pid}/maps").read_text(), re.M))
    subprocess.run(["sync", *filter(os.path.isfile, mapped)], check=True)
    rollup = Path(f"/proc/{pid}/smaps_rollup").read_text()
    return int(re.search(r"Private_Dirty:\s+(\d+)", rollup)[1])


def peak_kilobytes(pid):
    """The most that it has had in memory since its start, shared pages included."""
    return int(re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def count_descriptors(pid):
    return len(os.listdir(f"/proc/{pid}/fd"))


def separate_processors():
    """Binds this process to one processor, and returns a prefix that runs a command on another.

    A server is on another machine, and left to the scheduler the figures would sway by half.
    """
    processors = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, {processors[0]})
    return ["taskset", "--cpu-list", str(processors[-1])]
