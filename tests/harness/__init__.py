"""What the system tests share: peers for the agent, written independently of it."""
import contextlib
import os
import signal
import socket
import time

# How long a test waits for something that must happen. Only a failing test waits it out.
DEADLINE = 30.0


def wait_until(probe, what="the condition", timeout=DEADLINE):
    """Returns the first true result of `probe`. For states that have no event to wait on."""
    end = time.monotonic() + timeout
    pause = 0.01
    while not (result := probe()):
        if time.monotonic() > end:
            raise TimeoutError(f"waited {timeout} s for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.2)
    return result


@contextlib.contextmanager
def paused(process):
    """Holds a subprocess still, as if it hung."""
    process.send_signal(signal.SIGSTOP)
    try:
        # The signal is only queued so far, and a process with threads may run on for a while.
        os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def spare_port():
    """A UDP port that stays free for a while: it is not ephemeral, nor another worker's."""
    first = 20000 + 100 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    for port in range(first, first + 100):
        with socket.socket(type=socket.SOCK_DGRAM) as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port
    raise OSError(f"no port from {first} on is free")
