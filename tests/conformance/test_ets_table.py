"""docs/conformance.md and the tests tell the same."""
import re
from pathlib import Path

from table import PAGE, PASSES, ROWS


def test_each_case_that_passes_has_one_test_and_each_other_a_reason():
    tested = [int(number) for file in Path(__file__).parent.glob("test_*.py")
              for number in re.findall(r"^def test_int_(\d+)_", file.read_text(), re.M)]
    assert sorted(tested) == [number for number, result, _ in ROWS if result in PASSES.values()]
    assert all(result in PASSES.values() or (result == "No" and note) for _, result, note in ROWS)
    assert len({number for number, _, _ in ROWS}) == len(ROWS) == 118


def test_the_totals_are_those_of_the_rows():
    leshan, own, both = ([row[1] for row in ROWS].count(result) for result in PASSES.values())
    assert (f"passes {leshan + own + both} of the {len(ROWS)}: {leshan} against Leshan, {own} "
            f"against the suite's own server and {both} against both") in " ".join(PAGE.split())
