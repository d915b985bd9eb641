"""Network namespaces, the veth pairs between them, and daemons inside them. Needs root.

    network = lab.network()
    box, cloud = network.namespace(), network.namespace()
    network.connect(box, "eth0", ["10.1.0.2/24"], cloud, "to-box", ["10.1.0.1/24"])
    server = lab.server(sock=cloud.bound_socket("10.1.0.1"))
    agent = lab.registered(server=server, prefix=box.prefix)
"""
import contextlib
import ctypes
import fcntl
import json
import os
import shlex
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor

from . import DEADLINE, wait_until

_CLONE_NEWNET = 0x40000000
_TUNSETIFF, _IFF_TUN = 0x400454CA, 1

# A read-only sysfs of the namespace's own links also tells daemons that there is no udev. Without
# duplicate address detection, an IPv6 address works at once. `cat` lives as long as the test does.
_HOLDER = """
mount -t sysfs -o ro sysfs /sys
mount -t tmpfs tmpfs /run
echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad
ip link set lo up
echo ready
exec cat
"""


class Namespace:
    """A network namespace, with a mount namespace in which /sys and /run are its own."""

    def __init__(self):
        self._holder = subprocess.Popen(["unshare", "--net", "--mount", "sh", "-ec", _HOLDER],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self._holder.stdout.readline() == b"ready\n", "cannot make a namespace"
        self.pid = self._holder.pid

    @property
    def prefix(self):
        """Put before a command, runs it inside by exec."""
        return ["nsenter", f"--target={self.pid}", "--net", "--mount", "--"]

    def run(self, *command, **options):
        """Runs a command that must succeed, and returns its output."""
        result = subprocess.run([*self.prefix, *map(str, command)], capture_output=True, text=True,
                                timeout=DEADLINE, **options)
        assert result.returncode == 0, f"{command}: {result.stderr}"
        return result.stdout

    def ip(self, *commands):
        """Runs commands of ip(8): ip("link set eth0 down", "route flush dev eth0")."""
        self.run("ip", "-batch", "-", input="".join(command + "\n" for command in commands))

    def query(self, command):
        """What ip(8) shows, parsed: query("address show eth0")."""
        return json.loads(self.run("ip", "-json", *command.split()))

    def call(self, function, *args):
        """Calls a function in a thread that is in the network namespace, and returns its result."""
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._enter).result()
            return thread.submit(function, *args).result()

    def new_socket(self, family=socket.AF_INET, kind=socket.SOCK_DGRAM):
        """A socket that belongs to the namespace, whichever thread uses it."""
        return self.call(socket.socket, family, kind)

    def bound_socket(self, host, port=0, kind=socket.SOCK_DGRAM):
        sock = self.new_socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
        sock.bind((host, port))
        return sock

    def tunnel(self, link):
        """A TUN link that is up, as a VPN makes one. It lasts as long as the file returned."""
        file = self.call(open, "/dev/net/tun", "r+b", 0)
        fcntl.ioctl(file, _TUNSETIFF, struct.pack("16sH22x", link.encode(), _IFF_TUN))
        self.ip(f"link set {link} up")
        return file

    def wait_running(self, link):
        """The kernel may take a second to pass on that a link has a carrier."""
        wait_until(lambda: self.query(f"link show {link}")[0]["operstate"] == "UP", link)

    def close(self):
        self._holder.kill()
        self._holder.communicate()

    def _enter(self):
        libc = ctypes.CDLL(None, use_errno=True)
        with open(f"/proc/{self.pid}/ns/net") as namespace:
            if libc.setns(namespace.fileno(), _CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


class Topology(contextlib.ExitStack):
    """Owns namespaces, and whatever else is given to own()."""

    def own(self, thing):
        """Returns `thing`, and calls its close() at the end."""
        self.callback(thing.close)
        return thing

    def namespace(self):
        return self.own(Namespace())

    @staticmethod
    def connect(near, near_link, near_addresses, far, far_link, far_addresses):
        """Joins two namespaces by a veth pair that is up. Addresses have their prefix length."""
        near.ip(f"link add {near_link} type veth peer name {far_link} netns {far.pid}")
        ends = [(near, near_link, near_addresses), (far, far_link, far_addresses)]
        for namespace, link, addresses in ends:
            namespace.ip(f"link set {link} up",
                         *(f"address add {address} dev {link}" for address in addresses))
        for namespace, link, _ in ends:
            namespace.wait_running(link)


class Daemon:
    """A system service that runs inside a namespace, and on a private bus. Its output is in `log`.

    `mounts` are arguments of mount(8), for a mount namespace that the service has to itself.
    """

    def __init__(self, namespace, bus, name, directory):
        self.namespace, self.bus, self.name, self.directory = namespace, bus, name, directory
        self.process = None
        self.log = directory / "log"
        directory.mkdir(parents=True)

    def launch(self, command, mounts):
        assert self.process is None, f"{self.name} is running"
        script = [shlex.join(["mount", *map(str, arguments)]) for arguments in mounts]
        script.append(shlex.join(["exec", *map(str, command)]))
        environment = {**self.bus.env, "PATH": os.environ["PATH"] + ":/usr/sbin"}
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*self.namespace.prefix, "unshare", "--mount", "sh", "-ec", "\n".join(script)],
                env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self.wait(lambda: self.bus.connection.name_has_owner(self.name), "its name")

    def wait(self, probe, what):
        """wait_until(), which gives up when the service exits."""
        def checked():
            assert self.process.poll() is None, f"{self.name} exited:\n{self.log.read_text()}"
            return probe()
        return wait_until(checked, f"{what} (see {self.log})")

    def interface(self, path, interface):
        return self.bus.interface(self.name, path, interface)

    def get(self, path, interface, name):
        return self.interface(path, "org.freedesktop.DBus.Properties").Get(interface, name)

    def stop(self):
        """Lets the service end in good order."""
        self.process.terminate()
        self.process.wait(DEADLINE)
        self.kill()

    def kill(self):
        """Ends it as a crash does."""
        self.close()
        self.bus.wait_name(self.name, present=False)

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None
