"""The plugin kit as an integrator gets it: installed from the build, and found by pkg-config."""
import os
import subprocess

from .agent import BUILD

BUILD_TIMEOUT = 300


class Kit:
    """Installs the build below `directory`, by DESTDIR."""

    def __init__(self, directory):
        self.root = directory
        self.env = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
        self.run("meson", "install", "-C", BUILD, "--no-rebuild", "--tags", "devel",
                 "--destdir", directory)
        (description,) = directory.rglob("lwm2md.pc")
        self.env["PKG_CONFIG_PATH"] = str(description.parent)
        # As if that had been the prefix all along.
        description.write_text(description.read_text().replace("prefix=", f"prefix={directory}", 1))

    def run(self, *command, **options):
        result = subprocess.run([str(part) for part in command], env=self.env, text=True,
                                capture_output=True, timeout=BUILD_TIMEOUT, **options)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    def ask(self, *options):
        return self.run("pkg-config", *options, "lwm2md").split()

    def install_project(self, source, build):
        """Builds a Meson project, with warnings as errors, and installs it. Returns where to."""
        self.run("meson", "setup", "--werror", "--fatal-meson-warnings", build, source)
        self.run("meson", "install", "-C", build)
        return self.ask("--variable=plugindir")[0]
