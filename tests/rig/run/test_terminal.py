import os
import select
import sys

import pytest

from tiprig.drivers.errors import InputError, Stopped
from tiprig.drivers.operator import Prompt
from tiprig.run.terminal import TakeBack, TerminalOperator, read_answer

ANGLE = Prompt("incline", "Type the angle.", "number", unit="deg")
MOUNT = Prompt("mount", "Mount the tip.")


@pytest.mark.parametrize(
    "typed", ["-15.5", " -15,5 \r", "\ufeff-15.5°", "−15,5 deg", "-0.270526 rad"]
)
def test_a_number_is_read_as_people_type_it(typed):
    assert read_answer(ANGLE, typed) == pytest.approx(-15.5)


@pytest.mark.parametrize("typed", ["", "nan", "15 N", "1.5.2", "15 5", "1,5,2", "15 30", "1e999"])
def test_a_doubtful_number_is_asked_for_again(typed):
    with pytest.raises(InputError):
        read_answer(ANGLE, typed)


def test_no_does_not_confirm_a_move():
    with pytest.raises(InputError):
        read_answer(MOUNT, "no")
    with pytest.raises(Stopped):
        read_answer(MOUNT, "STOP")


def test_a_wrong_answer_is_asked_again_and_the_end_of_input_stops(monkeypatch, capsys):
    reading, writing = os.pipe()
    os.write(writing, b"fifteen\n15,5\n")
    os.close(writing)
    with open(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        terminal = TerminalOperator()
        assert terminal.ask(ANGLE, lambda: None) == pytest.approx(15.5)
        with pytest.raises(Stopped, match="input ended"):
            terminal.ask(MOUNT, lambda: None)
    assert "'fifteen' is not a number. Type the reading in deg" in capsys.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="needs a pty")
def test_what_was_typed_before_the_first_prompt_does_not_answer_it(monkeypatch):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"\n")
    select.select([terminal], [], [], 30)
    to_type = [b"stop\n"]
    with open(terminal) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        try:
            with pytest.raises(Stopped, match="by the operator"):
                TerminalOperator().ask(MOUNT, lambda: to_type and os.write(keyboard, to_type.pop()))
        finally:
            os.close(keyboard)


def test_back_takes_back_a_reading_and_only_a_reading(monkeypatch, capsys):
    reading, writing = os.pipe()
    os.write(writing, b"back\n15\nback\n\n")
    os.close(writing)
    with open(reading) as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        terminal = TerminalOperator()
        assert terminal.ask(ANGLE, lambda: None) == pytest.approx(15)
        with pytest.raises(TakeBack):
            terminal.ask(MOUNT, lambda: None)
        assert terminal.ask(Prompt("redo", "Redo?", "yes_no"), lambda: None) is False
    assert capsys.readouterr().err.count("or back, to undo 15") == 1
