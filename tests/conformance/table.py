"""The table of cases in docs/conformance.md."""
import re

from harness.agent import SOURCE

PAGE = (SOURCE / "docs/conformance.md").read_text()
ROWS = [(int(number), result, note.strip()) for number, result, note
        in re.findall(r"^\| (\d+) \|[^|]+\| ([^|]+) \|(.*)\|$", PAGE, re.M)]

# What a passing case's row says, by whether its test uses Leshan and the suite's own server.
PASSES = {(True, False): "Leshan", (False, True): "Own", (True, True): "Both"}
