"""Time and memory as the tree grows, and memory while a large backlog drains."""
import json
import statistics
import sys
import tempfile
from pathlib import Path

from harness import formats, measure, sample, service
from harness.lab import Lab

SIZES = 1000, 10_000, 100_000
RESOURCES_AN_INSTANCE = 2
MAX_GROWTH = 1.5  # of the cost for each resource, from one size to the next
SAMPLES = 10_000, 100_000
MAX_DRAIN_KILOBYTES = 300  # that ten times the samples may take more


def cpu_during(agent, action):
    before = measure.cpu_microseconds(agent.pid)
    action()
    return measure.cpu_microseconds(agent.pid) - before


def measure_tree(lab, prefix, resources):
    """The processor time to start and to read all, that for one Read, and private memory."""
    instances = resources // RESOURCES_AN_INSTANCE
    agent = lab.registered(release=True, prefix=prefix,
                           config={"plugins": {"sample": {"items": instances}}})
    server = agent.server
    service.wait_asleep(agent)
    figures = {"start, ms": measure.cpu_microseconds(agent.pid) / 1000,
               "memory, kB": measure.private_kilobytes(agent.pid)}
    figures["Read of all, ms"] = statistics.median(
        cpu_during(agent, lambda: server.tlv(sample.ITEMS)) / 1000 for _ in range(3))
    figures["Read of one, us"] = statistics.median(
        cpu_during(agent, lambda: [server.get(f"{sample.ITEMS}/{i * 7919 % instances}/1")
                                   for i in range(100)]) / 100 for _ in range(11))
    agent.stop()
    return figures


def compare_trees(lab, prefix):
    columns = [measure_tree(lab, prefix, size) for size in SIZES]
    print(f"{'resources':18}" + "".join(f"{size:>18,}" for size in SIZES))
    linear = True
    for title, first in columns[0].items():
        figures = [column[title] for column in columns]
        cells = [f"{each:.1f} ({each / first:.1f})" for each in figures]
        print(f"{title:18}" + "".join(f"{cell:>18}" for cell in cells))
        linear &= all(later / earlier <= 10 * MAX_GROWTH
                      for earlier, later in zip(figures, figures[1:]))
    return linear


def measure_drain(lab, prefix, count):
    """The most private memory seen while `count` stored values are delivered after a restart, and
    the kernel's peak, which includes reading the store at the start."""
    path = f"{sample.TYPES}/0/1"
    agent = service.serve(lab, lab.bus(), release=True, prefix=prefix)
    server = agent.server
    server.observe(path, accept=formats.JSON)
    assert server.execute("/1/0/4").code == "2.04"
    server.next("deregister")
    for number in range(count):
        service.call(agent.bus, "Write", "a{sv}", {path: number})
    agent.restart()
    server.wait_registered()

    observation = server.observe(path, accept=formats.JSON)
    values, peak, before = [], 0, measure.cpu_microseconds(agent.pid)
    while len(values) < count:
        # Each look at memory is made while the rest still waits in the store.
        if len(values) // (count // 20) != (len(values) - 30) // (count // 20):
            peak = max(peak, measure.private_kilobytes(agent.pid))
        values += [entry["v"] for entry in json.loads(observation.next().payload)["e"]]
    assert values == list(range(count))
    taken = measure.cpu_microseconds(agent.pid) - before
    resident = measure.peak_kilobytes(agent.pid)
    print(f"draining {count:,} stored values: {peak} kB private at most, "
          f"{resident} kB resident at most, {taken / count:.1f} us each")
    agent.stop()
    return peak, resident


def main():
    prefix = measure.separate_processors()
    with tempfile.TemporaryDirectory() as directory, Lab(Path(directory)) as lab:
        linear = compare_trees(lab, prefix)
        few, many = (measure_drain(lab, prefix, count) for count in SAMPLES)
    constant = all(more - less <= MAX_DRAIN_KILOBYTES for less, more in zip(few, many))
    return int(not (linear and constant))


if __name__ == "__main__":
    sys.exit(main())
