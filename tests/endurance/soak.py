"""One agent under mixed requests and restarts. Its memory and descriptors must end flat."""
import argparse
import collections
import statistics
import sys
import tempfile
import time
from pathlib import Path

import traffic
from harness import measure
from harness.agent import RELEASE_BUILD, bundled_plugins, config_for
from harness.dtls import DtlsLink, psk_account
from harness.endpoint import UdpLink
from harness.lab import Lab
from peer import Peer, ask, run_until
from services import Program, start_services

BATCHES = 10  # for each server in a round
RELOAD_EVERY = 10  # rounds
SAMPLES = 100
MAX_GROWTH_KB = 32


class Soak:
    def __init__(self, lab):
        self.account, keys = psk_account(lab.directory)
        self.plain, self.secure = self.peers = [lab.own(Peer(link))
                                                for link in (UdpLink(), DtlsLink(psk=keys))]
        self.secure.link.datagrams = collections.deque(maxlen=0)
        self.file = lab.directory / "source"
        self.file.write_text("text\n")
        self.bus = lab.bus()
        self.programs = []
        self.calls = self.reloads = 0
        self.batches = [traffic.quick_batch(1 + index) for index in range(BATCHES)]
        self.agent = lab.agent(self.config(), plugins=[*bundled_plugins(RELEASE_BUILD), "sample"],
                               system_bus=self.bus, release=True)
        self.agent.write_system_file("/proc/meminfo", "MemTotal: 2048 kB\nMemAvailable: 512 kB\n")
        self.agent.start()
        self.wait_registered()

    def config(self):
        """Each differs from the one before in `network` and in the sections of four plugins."""
        turn = self.reloads % 2
        config = config_for(
            *self.peers, account={"version": "1.2"},
            network={"ack-timeout": 30, "retry-min": 0.01, "retry-max": 0.02 + turn / 100},
            access=[{"path": path, "acl": {"default": "RWEDC"}} for path in traffic.OBJECTS],
            plugins={"custom": traffic.custom_section(self.file, f"turn {turn}"),
                     "device": {"serial": str(turn)}, "location": {"interval": 30 + turn},
                     "statistics": {"interval": 30 + turn},
                     "firmware": {"install": ["/bin/false"]}})
        config["servers"][1].update(self.account)
        return config

    def wait_registered(self):
        run_until(lambda: all(peer.knows_agent for peer in self.peers), "both registrations")

    def exchange(self, requests, *peers):
        for peer in peers:
            peer.send(requests)
        run_until(lambda: not any(peer.busy for peer in peers),
                  lambda: f"answers to {[peer.busy for peer in peers]}")

    def end_programs(self):
        while self.programs:
            self.programs.pop().close()

    def restart_bus_and_services(self, number):
        """The bus goes from under the services and the app; then the services go by themselves."""
        self.bus.stop()
        self.end_programs()
        self.bus.start()
        self.programs = start_services(self.bus, 2 * number)
        self.end_programs()
        self.programs = start_services(self.bus, 2 * number + 1)

    def reconnect(self):
        self.plain.knows_agent = self.secure.knows_agent = False
        self.secure.link.hang_up()
        self.exchange([ask("2.04", "POST", "/1/0/8")], self.plain)
        self.wait_registered()

    def reload(self):
        self.reloads += 1
        self.agent.configure(self.config())
        self.plain.knows_agent = self.secure.knows_agent = False
        outcome = self.agent.reload()
        assert "not reloaded" not in outcome, outcome
        self.wait_registered()

    def run_round(self, number):
        if number % RELOAD_EVERY == RELOAD_EVERY - 1:
            self.reload()
        self.restart_bus_and_services(number)
        self.reconnect()
        app = Program(self.bus)
        app.wait_for_agent()
        app.call(*traffic.app_arrival())
        self.exchange(traffic.lasting_observations(), *self.peers)
        self.exchange(traffic.slow_batch(number), self.peers[number % 2])
        for batch in self.batches:
            self.exchange(batch, *self.peers)
        app.call(*traffic.app_calls(number))
        self.calls += app.answered
        if number % 2:
            app.close()
        else:
            self.programs.append(app)

    def describe(self):
        def both(counter):
            return " + ".join(str(getattr(peer, counter)) for peer in self.peers)

        return (f"UDP + DTLS: {both('answered')} requests, {both('notified')} notifications, "
                f"{both('sends')} Sends, {both('registrations')} registrations\n"
                f"{self.calls} D-Bus calls, {self.reloads} reloads")


def judge(samples):
    """The first fifth is the warm-up; the last fifth is compared with the second."""
    fifth = len(samples) // 5
    early, late = (list(zip(*part)) for part in (samples[fifth:2 * fifth], samples[-fifth:]))
    memory = [statistics.median(part[0]) for part in (early, late)]
    descriptors = [min(part[1]) for part in (early, late)]
    print(f"private memory: {memory[0]:.0f} kB after the warm-up, {memory[1]:.0f} kB at the end "
          f"(may grow by {MAX_GROWTH_KB})")
    print(f"descriptors: {descriptors[0]} after the warm-up, {descriptors[1]} at the end")
    return memory[1] - memory[0] <= MAX_GROWTH_KB and descriptors[1] <= descriptors[0]


def run(soak, rounds, minutes):
    samples, start, pid = [], time.monotonic(), soak.agent.pid
    done = elapsed = 0
    while done < rounds and elapsed < 60 * minutes:
        soak.run_round(done)
        done, elapsed = done + 1, time.monotonic() - start
        if done % max(1, rounds // SAMPLES) == 0:
            samples.append((measure.private_kilobytes(pid), measure.count_descriptors(pid)))
            print(f"round {done}: {samples[-1][0]} kB, {samples[-1][1]} descriptors, "
                  f"{elapsed:.0f} s", flush=True)
    print(soak.describe())
    print(f"the agent's processor time: {measure.cpu_microseconds(pid) / 1e6:.0f} s")
    flat = len(samples) >= 5 and judge(samples)
    print("flat" if flat else "NOT SHOWN TO BE FLAT")
    if done < rounds:
        print(f"INCOMPLETE: {done} of {rounds} rounds in {minutes:g} minutes")
    return flat and done == rounds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1000, help="of over 1,000 requests each")
    parser.add_argument("--minutes", type=float, default=60, help="after which the run fails")
    options = parser.parse_args()
    if options.rounds < 5:
        parser.error("it takes 5 rounds or more")
    with tempfile.TemporaryDirectory() as directory, Lab(Path(directory)) as lab:
        soak = Soak(lab)
        try:
            passed = run(soak, options.rounds, options.minutes)
        except Exception:
            print("The end of the agent's log:", *soak.agent.lines[-30:], sep="\n")
            soak.agent.process.kill()
            soak.agent.wait_exit()
            raise
        # The servers would leave each De-register unanswered while the lab waits for the exit.
        soak.agent.process.terminate()
        run_until(lambda: not soak.agent.running, "the agent to exit")
        assert soak.agent.wait_exit() == 0, "the agent did not exit cleanly"
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
