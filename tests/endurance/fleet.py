"""Many agents against one Leshan that restarts. All must come back, and not all at once."""
import argparse
import bisect
import os
import signal
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness import leshan
from harness.agent import config_for
from harness.dtls import psk_account
from harness.lab import Lab

LIFETIME = 120
# An Update, the wait for its answer, a pause and a handshake, with room to spare.
MAX_RETURN_SECONDS = 300
MAX_SHARE_A_SECOND = 0.25
SCHEMES = ("coap", "coaps")
# Holds the process until SIGCONT, so that all agents start together, as after a power cut.
GATE = ["sh", "-c", 'kill -STOP $$; exec "$@"', "sh"]


def make_agent(lab, server, endpoint, scheme):
    account = {"lifetime": LIFETIME, "version": "1.1"}
    if scheme == "coaps":
        credentials, keys = psk_account(lab.directory, endpoint)
        account.update(credentials)
        server.allow_psk(endpoint, endpoint, keys[endpoint.encode()])
    config = config_for(server.uris[scheme], account=account, endpoint=endpoint)
    del config["network"]  # the defaults are what is tested
    return lab.agent(config, release=True, prefix=GATE)


def start_together(agents):
    for agent in agents:
        agent.start()
    for agent in agents:
        os.waitid(os.P_PID, agent.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
    for agent in agents:
        agent.process.send_signal(signal.SIGCONT)


def collect_registrations(server, count):
    """When each endpoint first registered, in seconds since 1970."""
    times, end = {}, time.monotonic() + MAX_RETURN_SECONDS
    while len(times) < count:
        try:
            event = server.wait_for("register", timeout=end - time.monotonic())
        except TimeoutError:
            raise TimeoutError(f"only {len(times)} of {count} agents registered") from None
        times.setdefault(event.endpoint, event.received)
    return times


def busiest_second(times):
    times = sorted(times)
    return max(bisect.bisect(times, start + 1) - index for index, start in enumerate(times))


def judge(scheme, first, again, restarted):
    """A busy machine staggers the starts, so each agent's own interval must be spread as well."""
    names = [name for name in first if name.startswith(f"{scheme}-")]
    starts, returns = [first[name] for name in names], [again[name] - restarted for name in names]
    intervals = [again[name] - first[name] for name in names]
    busiest = max(busiest_second(returns), busiest_second(intervals))
    print(f"{scheme}: {len(names)} agents first registered within {max(starts) - min(starts):.1f} s"
          f", and were back {min(returns):.1f} to {max(returns):.1f} s after the restart"
          f" (median {statistics.median(returns):.1f})\n"
          f"  busiest second: {busiest_second(returns)}, or {busiest_second(intervals)} had all"
          f" started at one instant (at most {MAX_SHARE_A_SECOND * len(names):.0f})")
    return busiest <= MAX_SHARE_A_SECOND * len(names)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--agents", type=int, default=200, help="half of them use DTLS")
    count = parser.parse_args().agents
    with (tempfile.TemporaryDirectory() as directory,
          leshan.Launcher(Path(directory, "leshan.log")) as launcher, Lab(Path(directory)) as lab):
        server = leshan.Server(launcher, SCHEMES)
        schemes = [SCHEMES[number % 2] for number in range(count)]
        start_together([make_agent(lab, server, f"{scheme}-{number}", scheme)
                        for number, scheme in enumerate(schemes)])
        first = collect_registrations(server, count)
        server.restart()
        restarted = time.time()
        again = collect_registrations(server, count)
        for endpoint in again:
            client = leshan.Client(server, leshan.Message({"endpoint": endpoint}))
            assert client.read("/1/0/1").value == LIFETIME
        spread = all([judge(scheme, first, again, restarted) for scheme in SCHEMES])
    print("spread out" if spread else "IN A BURST")
    return int(not spread)


if __name__ == "__main__":
    sys.exit(main())
