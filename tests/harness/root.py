"""A copy of the clean Debian that `./dev package-test` makes, in which packages are tried."""
import contextlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from . import DEADLINE
from .agent import SOURCE

DIST = SOURCE / "dist"
CLEAN = SOURCE / "build/package/root"
INSTALL_TIMEOUT = 900

_ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL": "C.UTF-8",
                "DEBIAN_FRONTEND": "noninteractive"}
_ENTER = 'mount -t proc proc "$0/proc" && exec chroot "$0" "$@"'


def output_of(*command):
    return subprocess.check_output([str(part) for part in command], text=True)


class Root:
    """Commands run in a chroot, with a /proc that only they see."""

    def __init__(self):
        self.path = Path(tempfile.mkdtemp(prefix="trial-", dir=CLEAN.parent))
        output_of("cp", "-a", f"{CLEAN}/.", self.path)
        for name in ("hosts", "resolv.conf"):
            (self / "etc" / name).unlink(missing_ok=True)
            shutil.copy(Path("/etc", name), self / "etc")

    def __truediv__(self, name):
        return self.path / name.lstrip("/")

    def close(self):
        output_of("rm", "-rf", "--one-file-system", self.path)

    def _command(self, command, user):
        drop = ["setpriv", f"--reuid={user}", f"--regid={self.group_of(user)}", "--init-groups",
                "--no-new-privs"] if user else []
        return ["unshare", "--mount", "sh", "-c", _ENTER, self.path, *drop, *map(str, command)]

    def group_of(self, user):
        return self.check("id", "-g", user).strip()

    def run(self, *command, user=None):
        return subprocess.run(self._command(command, user), env=_ENVIRONMENT, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT, timeout=INSTALL_TIMEOUT)

    def check(self, *command, user=None):
        result = self.run(*command, user=user)
        assert result.returncode == 0, result.stdout
        return result.stdout

    @contextlib.contextmanager
    def daemon(self, *command, user=None):
        """Runs a program for the length of the block, after which it must exit cleanly."""
        with subprocess.Popen(self._command(command, user), env=_ENVIRONMENT) as process:
            try:
                yield process
                process.terminate()
                assert process.wait(DEADLINE) == 0
            finally:
                process.kill()

    def describe(self, name):
        """A file's owner, group and mode."""
        return self.check("stat", "-c", "%U:%G %a", name).strip()
