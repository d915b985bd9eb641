"""Reads over DTLS and over D-Bus, and a local change's way to the server, each beside a base."""
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness import measure, sample, service
from harness.dtls import DtlsLink, psk_account
from harness.lab import Lab

ROUNDS, TIMES = 21, 100
VALUE = f"{sample.TYPES}/0/1"


def medians(*measures):
    rounds = [[each() for each in measures] for _ in range(ROUNDS)]
    return [statistics.median(column) for column in zip(*rounds)]


def cpu_of(agent, action):
    def once():
        before = measure.cpu_microseconds(agent.pid)
        for _ in range(TIMES):
            action()
        return (measure.cpu_microseconds(agent.pid) - before) / TIMES
    return once


def duration_of(action):
    def once():
        start = time.perf_counter()
        for _ in range(TIMES):
            action()
        return (time.perf_counter() - start) / TIMES * 1e6
    return once


def show(title, measured, base, base_title):
    print(f"{title}: {measured:.0f} us, {measured / base:.2f} times {base_title} ({base:.0f} us)")


def compare_dtls(lab, plain, prefix):
    account, keys = psk_account(lab.directory)
    secure = lab.registered(server=lab.server(link=DtlsLink(psk=keys)), account=account,
                            release=True, prefix=prefix)
    show("Processor time for a Read over DTLS",
         *medians(*(cpu_of(agent, lambda server=agent.server: server.get(VALUE))
                    for agent in (secure, plain))), "one over plain UDP")


def compare_bus(agent):
    def ping():
        service.call(agent.bus, "Ping", interface="org.freedesktop.DBus.Peer")

    observation = agent.server.observe(VALUE)
    numbers = iter(range(ROUNDS * TIMES))

    def notify():
        delays = []
        for _ in range(TIMES):
            number, start = next(numbers), time.monotonic()
            service.call(agent.bus, "Write", "a{sv}", {VALUE: number})
            notification = observation.next()
            assert notification.text == str(number)
            delays.append(notification.time - start)
        return statistics.median(delays) * 1e6

    base, read, change = medians(duration_of(ping),
                                 duration_of(lambda: service.read(agent.bus, VALUE)), notify)
    show("Round trip of a Read over D-Bus", read, base, "a Ping's")
    show("From a Write over D-Bus until the server has the notification", change, base, "a Ping's")


def main():
    prefix = measure.separate_processors()
    with tempfile.TemporaryDirectory() as directory, Lab(Path(directory)) as lab:
        agent = service.serve(lab, lab.bus(), release=True, prefix=prefix)
        compare_dtls(lab, agent, prefix)
        compare_bus(agent)
    return 0


if __name__ == "__main__":
    sys.exit(main())
