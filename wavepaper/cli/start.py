"""The entry point. It loads almost nothing, so that an early interrupt is caught too."""

import codecs
import io
import signal
import sys
from contextlib import suppress

_SPELLINGS = {"≤": "<=", "≥": ">=", "–": "-", "−": "-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Replace a sign that the terminal's encoding lacks, as Windows' cp1252 lacks ≤."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _SPELLINGS.get(sign, ascii(sign)[1:-1]), error.start + 1


def main(argv: list[str] | None = None) -> int:
    """Return 0, or 1 if a notebook or a claim fails, 2 for a bad command, 130 if stopped."""
    stopped = False

    def stop(*_: object) -> None:
        nonlocal stopped
        if not stopped:  # A second signal must not cut the cleaning up short.
            stopped = True
            raise KeyboardInterrupt

    try:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, stop)
        codecs.register_error("spell out", _spell_out)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="spell out", line_buffering=True)
        from .commands import carry_out

        return carry_out(sys.argv[1:] if argv is None else argv)
    except BaseException:
        if not stopped:  # An import can turn the interrupt into an error of any kind.
            raise
    with suppress(OSError):  # After a hang-up there is no terminal.
        print(
            "\nwavepaper: interrupted; a notebook under way is left as *.failed.ipynb",
            file=sys.stderr,
        )
    return 130
