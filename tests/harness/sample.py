"""The paths and first values of the sample plugin, tests/plugins/sample.c."""
from .formats import Link, Unsigned

# One instance, with the resources of TYPES_VALUES. 20 is read-only, 21 write-only, 22 private,
# 23 takes 0..100, 24 takes 2..4 bytes, and 25 is defined but absent.
TYPES = "/31000"
TYPES_VALUES = {
    0: "Hello", 1: -42, 2: Unsigned(42), 3: 1.5, 4: True, 5: b"\x00\xfb\xff", 6: 4102444800,
    7: Link(31001, 0), 8: "</3/0>", 10: {0: "a", 1: "b", 2: "c"}, 11: {0: 1, 300: -300}, 12: {},
    20: "fixed", 22: "private", 23: 50, 24: "abc", 300: 129,
}

# Creatable and extensible: 0 name (mandatory), 1 count, 2 tags (multiple), 3 opaque, 4 float.
ITEMS = "/31001"

# Instances 0 to 3: 0 name, 1 a link to the next, 2 more links.
NODES = "/31002"

# Live resources count their refreshes. QUICK is polled every second while observed.
SOURCES = "/31003"
QUICK, SLOW, FAILING, CONSTANT = (f"{SOURCES}/0/{resource}" for resource in (0, 1, 2, 4))

# These finish at the next RELEASE, and log HOLDING when they start to wait.
HELD, RUN_HELD = f"{SOURCES}/1/3", f"{SOURCES}/1/5"
HOLDING = "holding a task"

CONTROL = "/31004"
RUN, RUN_LATE, RUN_FAILING, AFTER_REPLY, DIE_AFTER_REPLY, RELEASE, TOGGLE_EXTRA = (
    f"{CONTROL}/0/{resource}" for resource in range(7))
RUNS, ARGUMENTS, APPLIED, UNDONE = (f"{CONTROL}/0/{resource}" for resource in range(10, 14))

VACANT = "/31005"  # has no instances
EXTRA = "/31006"  # of version 2.1; comes and goes with TOGGLE_EXTRA


def reset(server):
    """Gives Types and Items their first values again."""
    writable = {key: value for key, value in TYPES_VALUES.items() if key != 20}
    assert server.write(f"{TYPES}/0", writable).code == "2.04"
    for instance in server.tlv(ITEMS).keys() - {0}:
        assert server.delete(f"{ITEMS}/{instance}").code == "2.02"
    assert server.write(f"{ITEMS}/0", {0: "item", 1: 0}).code == "2.04"


def snapshot(server):
    """What any write to the sample, or Execute, would change."""
    return [server.tlv(path) for path in (TYPES, ITEMS, NODES, CONTROL)]
