"""Draws the screen and reads the keys."""

from __future__ import annotations

import os
import select
import signal
import sys
import termios
import time
import tty
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.layout import Layout

from handeye_ros.errors import InputError
from handeye_ros.tools.watch.remote import Remote
from handeye_ros.tools.watch.screen import Screen

_SERVICES = {" ": "take_sample", "u": "remove_sample", "c": "calibrate", "s": "save"}
_TICK_S = 0.05  # between looks at the keyboard: too short to notice
_ROUND_S = 1.5  # in which every node reports once
_DISCOVERY_S = 10.0  # DDS repeats a lost announcement after 3 s


def print_once(remote: Remote) -> None:
    deadline_s = time.monotonic() + _DISCOVERY_S
    while time.monotonic() < deadline_s:
        remote.spin(_TICK_S)
        if remote.pages():
            deadline_s = min(deadline_s, time.monotonic() + _ROUND_S)
    if not remote.pages():
        raise InputError(_absence(remote))
    console = Console()
    for page in remote.pages():
        console.print(Screen(console.encoding).page(page), end="\n\n")


def watch(remote: Remote) -> None:
    """Run until `q`. The screen is sent only when it changes, which spares a slow link."""
    console, shown = Console(), 0
    drawn: object = None
    with _single_keys() as keyboard, console.screen() as terminal:
        while (key := _read_key(keyboard)) != "q":
            pages = remote.pages()
            if pages and key == "\t":
                shown = (shown + 1) % len(pages)
            elif pages and key in _SERVICES:
                remote.call(pages[shown].node, _SERVICES[key])
            if drawn != (state := (pages, shown, remote.reply, remote.nodes, console.size)):
                drawn = state
                terminal.update(_layout(console, remote, shown))
            remote.spin(_TICK_S)


def _layout(console: Console, remote: Remote, shown: int) -> RenderableType:
    screen, pages, layout = Screen(console.encoding), remote.pages(), Layout()
    footer = screen.footer(pages, shown, remote.reply)
    layout.split_column(
        Layout(screen.page(pages[shown]) if pages else screen.text(f"Waiting. {_absence(remote)}")),
        Layout(footer, size=min(len(console.render_lines(footer)), console.size.height // 2)),
    )
    return layout


def _absence(remote: Remote) -> str:
    if remote.nodes:
        return f"There is no node {remote.wanted}. These are calibrating: {', '.join(remote.nodes)}."
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    return f"No calibrating node reports on /diagnostics. Is one running, with ROS_DOMAIN_ID {domain}?"


@contextmanager
def _single_keys() -> Iterator[int]:
    """Yield the keyboard's descriptor, and leave the terminal as it was, also after SIGTERM."""
    keyboard = sys.stdin.fileno()
    before = termios.tcgetattr(keyboard)
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        tty.setcbreak(keyboard)
        settings = termios.tcgetattr(keyboard)
        settings[tty.CC][termios.VSUSP] = b"\0"  # Ctrl-Z would leave the shell on this screen
        termios.tcsetattr(keyboard, termios.TCSANOW, settings)
        yield keyboard
    finally:
        termios.tcsetattr(keyboard, termios.TCSAFLUSH, before)


def _read_key(keyboard: int) -> str:
    """Return what was typed since the last look. An arrow key or pasted text is then no single key."""
    if not select.select([keyboard], [], [], 0)[0]:
        return ""
    return os.read(keyboard, 4096).decode(errors="replace").lower() or "q"
