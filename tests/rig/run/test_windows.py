"""Windows as Microsoft documents it, on stand-ins. None of this has run on Windows itself."""

import ctypes
import io
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from types import SimpleNamespace

import pytest

from tiprig.bench import lock
from tiprig.drivers.errors import BenchFault, Stopped
from tiprig.drivers.operator import Prompt, Status
from tiprig.run import signals
from tiprig.run.terminal import TerminalOperator

pytestmark = pytest.mark.skipif(os.name == "nt", reason="these stand in for Windows")


class Kernel:
    def __init__(self):
        self.handlers, self.awake = [], []

    def SetConsoleCtrlHandler(self, handler, add):
        (self.handlers.append if add else self.handlers.remove)(handler)

    def SetThreadExecutionState(self, flags):
        self.awake.append(flags)

    def close_the_console(self):
        """The newest handler first; the process ends once one returns true."""
        return any(handler(2) for handler in self.handlers[::-1])


@pytest.fixture
def windows(monkeypatch, tmp_path):
    kernel = Kernel()
    for module in (signals, lock):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", lambda *types: lambda f: f, raising=False)
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGUSR1, raising=False)
    monkeypatch.setattr(signals, "CLOSE_GRACE", 120)  # speed is not what is tested
    monkeypatch.setenv("PUBLIC", str(tmp_path))
    return kernel


def test_closing_the_console_leaves_an_artefact_and_a_computer_that_may_sleep(
    windows, cli, tmp_path, monkeypatch
):
    at_death = []
    closer = threading.Thread(
        target=lambda: windows.close_the_console() and at_death.extend(tmp_path.rglob("*.h5"))
    )

    def show(self, status):
        if status.step == "accel" and closer.ident is None:
            assert windows.awake == [0x80000003]
            closer.start()
            time.sleep(0.1)

    monkeypatch.setattr(TerminalOperator, "show", show)
    done = cli("calibrate", "--sim", "--serial", "T1", "--only", "accel", "--store", tmp_path)
    closer.join()
    assert (done.status, len(at_death)) == (130, 1)
    assert (windows.handlers, windows.awake[1:]) == ([], [0x80000000])


def test_the_lock_holds_against_another_account(windows, monkeypatch, tmp_path):
    with lock.hold(SimpleNamespace(addresses=["COM12"])):
        (theirs := tmp_path / "their-temp").mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(theirs))
        same_port = SimpleNamespace(addresses=["\\\\.\\com12"])
        with pytest.raises(BenchFault, match="in use"), lock.hold(same_port):
            pytest.fail("two accounts hold one bench")


@pytest.mark.parametrize("code_page", ["cp850", "cp437", "cp1252", "utf-8"])
def test_spanish_answers_are_understood_in_any_code_page(monkeypatch, code_page):
    reading, writing = os.pipe()
    os.write(writing, "sí\r\n12,5°\r\n7º\r\n".encode(code_page))
    os.close(writing)
    with open(reading, encoding="utf-8") as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        terminal, angle = TerminalOperator(), Prompt("incline", "", "number", unit="deg")
        prompts = (Prompt("repeat", "", "yes_no"), angle, angle)
        assert [terminal.ask(p, lambda: None) for p in prompts] == pytest.approx([True, 12.5, 7])


PIPED = """
import os, sys, threading
from tiprig.drivers.operator import Prompt
from tiprig.run.terminal import TerminalOperator
read = os.read
os.read = lambda *given: print("scipy.linalg" in sys.modules) or read(*given)
TerminalOperator().ask(Prompt("mount", ""), lambda: None)
for thread in threading.enumerate()[1:]:
    thread.join(20)
print(threading.active_count())
"""


def test_scipy_is_loaded_before_a_thread_waits_on_input_and_none_waits_between_prompts():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", PIPED], **pipes) as child:
        print(file=child.stdin, flush=True)
        assert child.stdout.read().split() == ["True", "1"]


class Selected(io.StringIO):
    """A console in which text is selected: a write waits until that ends."""

    def __init__(self):
        super().__init__()
        self.ended = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        assert self.ended.wait(30), "the watching thread was held up"
        return super().write(text)


def test_selecting_text_holds_up_neither_the_watch_nor_loses_a_warning(monkeypatch):
    monkeypatch.setattr(sys, "stderr", console := Selected())
    monkeypatch.setattr(sys, "stdin", None)
    terminal, polls = TerminalOperator(), []
    for fraction in range(1000):
        terminal.show(Status("gyro", "Spinning", fraction / 1000))
    terminal.show(Status("", "Keep clear", facts={"warning": True}))
    with pytest.raises(Stopped, match="input ended"):
        terminal.ask(Prompt("mount", "Mount the tip."), lambda: polls.append(1))
    assert (bool(polls), console.getvalue()) == (True, "")
    console.ended.set()
    for thread in threading.enumerate():
        if thread.name == "tiprig-console":
            thread.join()
    assert console.getvalue().startswith("gyro: Spinning\nwarning: Keep clear\n\nMount the tip.")
