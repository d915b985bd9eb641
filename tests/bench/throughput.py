"""The processor time for one record in each format, as a ratio to encoding TLV."""
import subprocess
import sys

from harness.agent import RELEASE_BUILD

MAX_GROWTH = 3


def main():
    output = subprocess.check_output([RELEASE_BUILD / "tests/bench/codecs"], text=True)
    times = {(name, int(count)): (float(encode), float(decode))
             for name, count, encode, decode in map(str.split, output.splitlines())}
    unit = times["tlv", 1000][0]
    print(f"1 is {unit:.0f} ns, to encode one of 1,000 records in TLV")
    worst = 0
    for name in dict.fromkeys(name for name, _ in times):
        few, many = times[name, 1000], times[name, 100_000]
        worst = max(worst, *(later / first for first, later in zip(few, many)))
        print(f"{name:11} encode {few[0] / unit:5.1f}  decode {few[1] / unit:5.1f}   "
              f"of 100,000: encode {many[0] / unit:5.1f}  decode {many[1] / unit:5.1f}")
    print(f"a record costs at most {worst:.2f} times as much among 100,000 (limit {MAX_GROWTH})")
    return int(worst > MAX_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
