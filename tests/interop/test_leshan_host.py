"""What Leshan decodes from /3/0 and /4/0 is this machine, as its own tools describe it."""
import ipaddress
import json
import os
import platform
import re
import subprocess
import time
from pathlib import Path

import pytest

from harness.leshan import JSON, TEXT, TLV

pytestmark = pytest.mark.parametrize("format", [TLV, JSON, TEXT], ids=["tlv", "json", "text"])


@pytest.fixture
def read(connect, leshan, format):
    """Reads an instance; in plain text, which holds one value, resource by resource."""
    client = connect(leshan, ["device", "connectivity"], root="/")

    def read_instance(path):
        values = client.read(path, TLV if format == TEXT else format).values
        if format == TEXT:
            values.update({single: client.read(single, TEXT).value
                           for single in values if single.count("/") == 3})
        return values

    return read_instance


def output_of(*command):
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    return subprocess.check_output(command, text=True, env={"PATH": path}).strip()


def ip(*arguments):
    return json.loads(output_of("ip", "-json", *arguments))


def items(values, resource):
    return [value for path, value in values.items() if path.startswith(resource + "/")]


def test_device(read):
    before = int(time.time())
    device = read("/3/0")
    assert before <= device["/3/0/13"] <= time.time()
    assert device["/3/0/14"] == output_of("date", "+%:z")
    assert device["/3/0/16"] == "UQ"

    total = int(re.search(r"MemTotal: +(\d+)", Path("/proc/meminfo").read_text())[1]) * 1024
    assert device["/3/0/21"] == total // 1000
    assert 0 < device["/3/0/10"] < device["/3/0/21"]

    release = platform.freedesktop_os_release()
    versions = [release[key] for key in ("IMAGE_VERSION", "VERSION_ID", "BUILD_ID")
                if key in release]
    assert device.get("/3/0/3") == next(iter(versions), None)

    # A machine with neither DMI nor a device tree has no identity to tell.
    dmi, tree = Path("/sys/class/dmi/id"), Path("/proc/device-tree")
    sources = [*dmi.glob("*_vendor"), *dmi.glob("*_name"), *tree.glob("model"),
               *tree.glob("compatible")]
    identity = "".join(source.read_text(errors="replace") for source in sources)
    for path in {"/3/0/0", "/3/0/1"} & device.keys():
        assert device[path] in identity


def test_connectivity(read):
    routes = ip("-4", "route", "show", "default")
    if len(routes) != 1 or "gateway" not in routes[0]:
        pytest.skip("needs a host with one default route")
    link, = ip("-details", "address", "show", "dev", routes[0]["dev"])

    values = read("/4/0")
    addresses = {ipaddress.ip_address(text) for text in items(values, "/4/0/4")}
    assigned = {ipaddress.ip_address(entry["local"]) for entry in link["addr_info"]}
    assert addresses <= assigned
    assert addresses >= {address for address in assigned if address.version == 4}
    assert routes[0]["gateway"] in items(values, "/4/0/5")
    assert values["/4/0/0"] in items(values, "/4/0/1")
    if link["link_type"] == "ether" and "linkinfo" not in link:
        wireless = Path("/sys/class/net", link["ifname"], "wireless").exists()
        assert values["/4/0/0"] == (21 if wireless else 41)
