"""Run an example from the documents, in which the comment after a `print` is what that must show.

In the comment, ... after a digit stands for further digits, and elsewhere for any text.
Usage: python tests/printed.py FILE
"""

import re
import sys
from pathlib import Path

import matplotlib


def matches(printed, comment):
    *parts, last = comment.split("...")
    pattern = "".join(re.escape(part) + (r"\d*" if part[-1:].isdigit() else ".*") for part in parts)
    return re.fullmatch(pattern + re.escape(last), printed)


def run(path):
    code = Path(path).read_text("utf-8")
    expected = {
        number: comment[1]
        for number, line in enumerate(code.splitlines(), 1)
        if (comment := re.search(r"\bprint\(.*\)\s*# (.*)", line))
    }
    waiting = set(expected)

    def checked_print(*values):
        number, printed = sys._getframe(1).f_lineno, " ".join(map(str, values))
        if number in expected:
            assert matches(printed, expected[number]), f"line {number} prints {printed}"
            waiting.discard(number)

    exec(compile(code, path, "exec"), {"print": checked_print})
    assert not waiting, f"lines {waiting} print nothing"


if __name__ == "__main__":
    matplotlib.use("agg")
    run(sys.argv[1])
