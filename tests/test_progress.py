import io
import sys

import pytest

from sapg_opt.progress import showing_progress, task


class Screen(io.StringIO):
    is_terminal = True

    def isatty(self):
        return self.is_terminal


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_bar_shows_how_far_it_is_on_a_terminal_only(monkeypatch, is_terminal):
    screen = Screen()
    screen.is_terminal = is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setenv("TERM", "xterm")
    with showing_progress(), task("Sampling", 200) as advance:
        advance(83)
        advance()
        with task("Inner"):  # adding a bar draws them all
            pass
    assert ("42%" in screen.getvalue()) if is_terminal else screen.getvalue() == ""
