import sys

import calls
import pytest

from fieldstrap._run import progress


@pytest.mark.parametrize("name", ["mean", "tuple", "change point", "change points", "shifts"])
def test_true_shows_a_bar_that_reaches_the_end(capsys, name):
    calls.CALLS[name](n_resamples=50, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(("terminal", "delay", "shown"), [(True, 0, True), (True, 1000, False), (False, 0, False)])
def test_auto_needs_a_terminal_and_a_long_call(capsys, monkeypatch, terminal, delay, shown):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(progress, "_AUTO_DELAY_SECONDS", delay)
    calls.CALLS["mean"](n_resamples=50)
    assert bool(capsys.readouterr().err) == shown
