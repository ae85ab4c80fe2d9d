"""Run an example from the documents, in which the comment after a `print` is what that must show.

In the comment, ... after a digit stands for further digits, and elsewhere for any text.
Usage: python tests/printed.py FILE
"""

import re
import sys
from pathlib import Path

import matplotlib

code = Path(sys.argv[1]).read_text("utf-8")
expected = {
    number: comment[1]
    for number, line in enumerate(code.splitlines(), 1)
    if (comment := re.search(r"\bprint\(.*\)\s*# (.*)", line))
}
reached = set()


def checked_print(*values):
    number, printed = sys._getframe(1).f_lineno, " ".join(map(str, values))
    if number in expected:
        parts = expected[number].split("...")
        gaps = [r"\d*" if part[-1:].isdigit() else ".*" for part in parts[:-1]] + [""]
        pattern = "".join(re.escape(part) + gap for part, gap in zip(parts, gaps, strict=True))
        assert re.fullmatch(pattern, printed), f"line {number} prints {printed}"
        reached.add(number)


matplotlib.use("agg")
exec(compile(code, sys.argv[1], "exec"), {"print": checked_print})
assert reached == set(expected), f"lines {set(expected) - reached} print nothing"
