"""Ctrl-C, SIGTERM and a closed terminal, turned into a request to stop."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_CAUSES = {
    "SIGINT": "Stopped by Ctrl-C.",
    "SIGTERM": "Stopped by SIGTERM.",
    "SIGHUP": "Stopped because the terminal was closed.",
    "SIGBREAK": "Stopped by Ctrl-Break, or because the console was closed.",
}
CLOSE_EVENT, CLOSE_GRACE = 2, 4.8
"""Windows' first event that ends a process, and nearly all of the 5 s that it then allows."""
_handling_the_console = threading.Lock()


@contextmanager
def on_stop_signals(react: Callable[[str], None]) -> Iterator[None]:
    """Call `react` with the cause, in place of ending the process.

    Python allows handlers in the main thread only; elsewhere this does nothing.
    """
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            causes = {getattr(signal, n): text for n, text in _CAUSES.items() if hasattr(signal, n)}
            for number in causes:
                before = signal.signal(number, lambda received, frame: react(causes[received]))
                stack.callback(signal.signal, number, signal.SIG_DFL if before is None else before)
            stack.enter_context(_holding_a_closing_console())
        yield


@contextmanager
def _holding_a_closing_console() -> Iterator[None]:
    """Windows ends the process once a close handler returns, so ours waits for the run's end.

    It calls the newest handler first. Only the outermost use has one, since an inner one would
    return when the motor is safe, before the artefact is saved.
    """
    if sys.platform == "win32" and _handling_the_console.acquire(blocking=False):
        import ctypes

        done = threading.Event()

        def hold(event: int) -> bool:
            if event < CLOSE_EVENT:
                return False
            signal.raise_signal(signal.SIGBREAK)
            done.wait(CLOSE_GRACE)
            return True

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(hold)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            done.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
            _handling_the_console.release()
    else:
        yield
