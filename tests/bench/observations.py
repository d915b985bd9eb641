"""The agent's processor time for one change, with few observations and with many."""
import os
import statistics
import sys
import tempfile
from pathlib import Path

from harness import measure, sample
from harness.lab import Lab

FEW, MANY = 10, 10_000
# Rounds are short, so that whatever else loads the machine meets both agents alike.
ROUNDS, CHANGES = 41, 50
MAX_RATIO = 2


class Subject:
    """An agent with MANY instances, on `count` of which its server observes a resource."""

    def __init__(self, lab: Lab, count: int) -> None:
        self.agent = lab.registered(release=True, config={"plugins": {"sample": {"items": MANY}}})
        self.observations = [self.agent.server.observe(f"{sample.ITEMS}/{instance}/1")
                             for instance in range(0, MANY, MANY // count)]
        assert all(each.first.observe is not None for each in self.observations)
        self.value = MANY

    def measure(self) -> float:
        """Microseconds for a write, its notification and the acknowledgement of that."""
        start = measure.cpu_microseconds(self.agent.pid)
        for _ in range(CHANGES):
            self.value += 1
            observation = self.observations[self.value * 7919 % len(self.observations)]
            self.agent.server.put(observation.path, self.value)
            assert observation.next().text == str(self.value)
        return (measure.cpu_microseconds(self.agent.pid) - start) / CHANGES


def main() -> int:
    # Waking a peer on another processor costs as much as the change itself, and would be luck.
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    with tempfile.TemporaryDirectory() as directory, Lab(Path(directory)) as lab:
        subjects = [Subject(lab, FEW), Subject(lab, MANY)]
        rounds = [[subject.measure() for subject in subjects] for _ in range(ROUNDS)]
    few, many = (statistics.median(each[which] for each in rounds) for which in (0, 1))
    print(f"one change: {few:.0f} us with {FEW} observations, {many:.0f} us with {MANY}")
    print(f"ratio: {many / few:.2f} (at most {MAX_RATIO})")
    return int(many / few > MAX_RATIO)


if __name__ == "__main__":
    sys.exit(main())
