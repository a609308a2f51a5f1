import numpy as np
import pytest

pytest.importorskip("resource")

from benchmarks import soak


def test_a_few_seconds_of_real_time_streaming_lose_nothing():
    streams = soak.soak(3)["streams"]
    assert streams["daq"]["channels"] == 8
    assert streams["daq"]["received"] > 1000
    assert streams["tip"]["received"] > 100
    assert [(s["lost"], s["unlike_what_was_sent"]) for s in streams.values()] == [(0, 0)] * 2


def test_the_ledger_notices_a_sample_that_was_skipped_in_silence():
    ledger, rows = soak.Ledger(0), np.arange(10.0)[:, None]
    ledger.sent.extend(rows)
    ledger.receive(rows[2:5])
    assert ledger.wrong == 0
    ledger.receive(rows[6:])
    assert ledger.wrong == 4
