"""Runs the real agent, apart from the host's configuration, state, buses and system files."""
import os
import re
import shutil
import signal
import subprocess
import threading
from pathlib import Path

import yaml

from . import DEADLINE

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("LWM2MD_BUILD", SOURCE / "build/sanitize")).resolve()
RELEASE_BUILD = Path(os.environ.get("LWM2MD_RELEASE_BUILD", SOURCE / "build/release")).resolve()

# The `network:` section that keeps retries quick.
QUICK_NETWORK = {"ack-timeout": 1, "max-retransmit": 2, "retry-min": 0.1, "retry-max": 0.5}

# The environment that preloads tests/plugins/false-clock.c.
FALSE_CLOCK = {"LD_PRELOAD": str(BUILD / "tests/plugins/false-clock.so"),
               "ASAN_OPTIONS": "verify_asan_link_order=0"}

_FAULT = re.compile(r"(Address|Leak|UndefinedBehavior)Sanitizer|runtime error:|CRITICAL \*\*")


def config_for(*servers, account=None, **sections):
    """A configuration for these servers, or URIs. `account` holds more keys for each of them.

    They speak LwM2M 1.0, unless `account` has another `version`.
    """
    accounts = [{"uri": getattr(server, "uri", server), "id": number, "version": "1.0",
                 **(account or {})}
                for number, server in enumerate(servers, 1)]
    return {"endpoint": "test-agent", "servers": accounts, **sections,
            "network": {**QUICK_NETWORK, **sections.get("network", {})}}


def bundled_plugins(build=BUILD):
    return sorted(path.stem for path in (build / "plugins").glob("*.so"))


class Agent:
    """One installation of the agent in `directory`, which may be started many times.

    config:  a dictionary, text or bytes; None is an empty file
    plugins: names of bundled or test plugins, or paths of files
    root:    what $LWM2MD_ROOT names: an empty directory by default, "/" for the host's files
    prefix:  a command that runs the agent by exec, such as nsenter
    system_bus, session_bus: a Bus each; by default there is none
    """

    def __init__(self, directory, config=None, *, plugins=(), args=(), env=None, root=None,
                 prefix=(), system_bus=None, session_bus=None, release=False):
        self.directory = Path(directory)
        self.build = RELEASE_BUILD if release else BUILD
        self.config_file = self.directory / "lwm2md.yaml"
        self.state_dir = self.directory / "state"
        self.plugin_dir = self.directory / "plugins"
        self.root = Path(root or self.directory / "root")
        for path in (self.state_dir, self.plugin_dir, self.root):
            path.mkdir(parents=True, exist_ok=True)
        self.args, self.prefix = list(args), list(prefix)
        self.env = {**self._environment(system_bus, session_bus), **(env or {})}
        self.process = None
        self.server = None  # set by the fixtures that register the agent
        self.lines = []  # the log of all runs
        self._run_start = 0
        self._ended = False
        self._changed = threading.Condition()
        self.configure(config)
        for plugin in plugins:
            self.add_plugin(plugin)

    def configure(self, config):
        text = yaml.safe_dump(config, sort_keys=False) if isinstance(config, dict) else config or ""
        self.config_file.write_bytes(text.encode() if isinstance(text, str) else text)

    def plugin_file(self, name):
        for folder in ("plugins", "tests/plugins"):
            if (path := self.build / folder / f"{name}.so").exists():
                return path
        raise FileNotFoundError(f"the plugin {name} is not built in {self.build}")

    def add_plugin(self, plugin):
        path = plugin if isinstance(plugin, Path) else self.plugin_file(plugin)
        (self.plugin_dir / path.name).symlink_to(path)

    def write_system_file(self, path, content):
        """Puts a file such as "/proc/meminfo" below the agent's root."""
        assert self.root != Path("/"), "this agent reads the host's files"
        file = self.root / path.lstrip("/")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return file

    def command(self, *args):
        parts = [*self.prefix, self.build / "agent/lwm2md", "--config", self.config_file,
                 "--state-dir", self.state_dir, "--plugin-dir", self.plugin_dir, *self.args, *args]
        return [str(part) for part in parts]

    def run(self, *args):
        """Runs the agent to its end, as with --check, and returns the CompletedProcess."""
        result = subprocess.run(self.command(*args), env=self.env, capture_output=True,
                                stdin=subprocess.DEVNULL, errors="replace", timeout=DEADLINE)
        assert result.returncode >= 0 and not _FAULT.search(result.stderr), result.stderr
        return result

    def start(self):
        assert self.process is None, "the agent is running"
        self._run_start, self._ended = len(self.lines), False
        self.process = subprocess.Popen(self.command(), env=self.env, stdin=subprocess.DEVNULL,
                                        stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self._reader = threading.Thread(target=self._read, args=[self.process.stdout], daemon=True)
        self._reader.start()
        return self

    @property
    def pid(self):
        return self.process.pid

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def log(self):
        return "".join(line + "\n" for line in self.lines)

    def grep(self, pattern):
        """The lines of the latest run that match a regular expression."""
        return [line for line in self.lines[self._run_start:] if re.search(pattern, line)]

    def wait_log(self, pattern, count=1, timeout=DEADLINE):
        """Returns the `count`th line of the latest run that matches."""
        with self._changed:
            self._changed.wait_for(lambda: self._ended or len(self.grep(pattern)) >= count, timeout)
        lines = self.grep(pattern)
        assert len(lines) >= count, f"the log lacks {pattern!r}:\n{self.log}"
        return lines[count - 1]

    def wait_exit(self):
        """Returns the exit status, after checking the log for the sanitizers' reports."""
        process, self.process = self.process, None
        try:
            process.wait(DEADLINE)
        finally:
            process.kill()
            process.wait()
            self._reader.join(DEADLINE)
        assert not self.grep(_FAULT), self.log
        return process.returncode

    def stop(self, signum=signal.SIGTERM):
        """Ends a started agent, which must have kept running and must exit cleanly."""
        if self.process is None:
            return
        was_running = self.running
        self.process.send_signal(signum)
        status = self.wait_exit()
        assert was_running, f"the agent exited by itself with {status}:\n{self.log}"
        assert status == 0, f"the agent exited with {status}:\n{self.log}"

    def kill(self):
        self.process.kill()
        assert self.wait_exit() == -signal.SIGKILL, self.log

    def restart(self):
        self.stop()
        return self.start()

    def reload(self):
        """Sends SIGHUP, and returns the line of the log that tells the outcome."""
        outcome = "The configuration is (not )?reloaded"
        count = len(self.grep(outcome))
        self.process.send_signal(signal.SIGHUP)
        return self.wait_log(outcome, count + 1)

    def install_plugin(self, built, name=None):
        """Puts a copy of a plugin in place by renaming, as a package manager does."""
        copy = shutil.copy(self.plugin_file(built), self.directory / "plugin.new")
        os.replace(copy, self.plugin_dir / f"{name or built}.so")

    def _environment(self, system_bus, session_bus):
        nowhere = f"unix:path=/nonexistent/{os.getpid()}/bus"
        return {
            "PATH": os.environ["PATH"],
            "LC_ALL": "C.UTF-8",
            "LWM2MD_ROOT": str(self.root),
            "DBUS_SYSTEM_BUS_ADDRESS": system_bus.address if system_bus else nowhere,
            "DBUS_SESSION_BUS_ADDRESS": session_bus.address if session_bus else nowhere,
            "G_DEBUG": "fatal-criticals",
            "G_SLICE": "always-malloc" if self.build == BUILD else "",
            "UBSAN_OPTIONS": "print_stacktrace=1:halt_on_error=1",
            **{name: os.environ[name] for name in ("ASAN_OPTIONS", "LSAN_OPTIONS")
               if name in os.environ},
        }

    def _read(self, stream):
        with stream:
            for line in stream:
                with self._changed:
                    self.lines.append(line.decode(errors="backslashreplace").removesuffix("\n"))
                    self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()
