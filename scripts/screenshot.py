#!/usr/bin/env python3
"""Makes docs/screen.svg: runs bustap in tmux, presses keys, and draws what the terminal then holds."""

import argparse
import dataclasses
import html
import itertools
import os
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CELL_WIDTH, CELL_HEIGHT, MARGIN = 8.4, 18, 12
FONTS = "'DejaVu Sans Mono',Menlo,Consolas,'Liberation Mono',monospace"
# Drawn as shapes, since fonts leave gaps between them: left, top, width and height, in cells.
SHAPES = {"─": (0, 0.47, 1, 0.06), "│": (0.44, 0, 0.12, 1)} | {
    bar: (0, 1 - eighths / 8, 1, eighths / 8) for eighths, bar in enumerate("▁▂▃▄▅▆▇█", 1)
}


@dataclasses.dataclass(frozen=True)
class Pen:
    colour: str | None = None
    bold: bool = False
    reverse: bool = False

    def after(self, codes: str) -> "Pen":
        """The pen that an SGR sequence leaves."""
        pen, numbers = self, (int(code or 0) for code in codes.split(";"))
        for number in numbers:
            if number == 0:
                pen = Pen()
            elif number in (1, 22):
                pen = dataclasses.replace(pen, bold=number == 1)
            elif number in (7, 27):
                pen = dataclasses.replace(pen, reverse=number == 7)
            elif number == 38 and next(numbers) == 5:
                pen = dataclasses.replace(pen, colour=indexed_colour(next(numbers)))
            elif number == 39:
                pen = dataclasses.replace(pen, colour=None)
        return pen


def indexed_colour(index: int) -> str:
    """One of xterm's colours from 16 to 255."""
    if index >= 232:
        return "#" + f"{8 + 10 * (index - 232):02x}" * 3
    levels = ((index - 16) // step % 6 for step in (36, 6, 1))
    return "#" + "".join(f"{level and 55 + 40 * level:02x}" for level in levels)


def runs(screen: str) -> Iterator[tuple[int, int, str, Pen]]:
    """Each stretch of text in one pen, with its column and line."""
    pen = Pen()
    for line, content in enumerate(screen.splitlines()):
        column = 0
        for index, part in enumerate(re.split(r"\x1b\[([0-9;]*)m", content)):
            if index % 2:
                pen = pen.after(part)
                continue
            for _, letters in itertools.groupby(part, lambda letter: letter if letter in SHAPES else None):
                text = "".join(letters)
                yield column, line, text, pen
                column += len(text)


def rectangle(column: float, line: float, width: float, height: float, fill: str) -> str:
    return (
        f'<rect x="{MARGIN + column * CELL_WIDTH:.1f}" y="{MARGIN + line * CELL_HEIGHT:.1f}" '
        f'width="{width * CELL_WIDTH:.1f}" height="{height * CELL_HEIGHT:.1f}" fill="{fill}"/>'
    )


def picture(screen: str, columns: int, lines: int, light: bool) -> str:
    paper, ink = ("#ffffff", "#1c1c1c") if light else ("#101216", "#dadada")
    shapes, texts = [], []
    for column, line, text, pen in runs(screen):
        colour = pen.colour or ink
        if pen.reverse:
            shapes.append(rectangle(column, line, len(text), 1, colour))
            colour = paper
        if text[0] in SHAPES:
            left, top, width, height = SHAPES[text[0]]
            shapes.append(rectangle(column + left, line + top, width + len(text) - 1, height, colour))
            continue
        weight = ' font-weight="bold"' if pen.bold else ""
        for words in re.finditer(r"\S+( \S+)*", text):
            texts.append(
                f'<text x="{MARGIN + (column + words.start()) * CELL_WIDTH:.1f}" y="{MARGIN + line * CELL_HEIGHT + 14}" '
                f'textLength="{len(words[0]) * CELL_WIDTH:.1f}" fill="{colour}"{weight}>{html.escape(words[0])}</text>'
            )
    width, height = round(columns * CELL_WIDTH + 2 * MARGIN), lines * CELL_HEIGHT + 2 * MARGIN
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
            f'font-family="{FONTS}" font-size="14">',
            f'<rect width="100%" height="100%" rx="8" fill="{paper}"/>',
            '<g shape-rendering="crispEdges">',
            *shapes,
            "</g>",
            *texts,
            "</svg>\n",
        ]
    )


def capture(command: list[str], columns: int, lines: int, seconds: float, keys: list[str]) -> str:
    """What `command` shows after `seconds` and then `keys`, with its colours."""
    environment = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
    with tempfile.TemporaryDirectory() as folder:

        def tmux(*arguments: str) -> str:
            own_server = ["tmux", "-u", "-f", os.devnull, "-S", f"{folder}/socket"]
            return subprocess.check_output([*own_server, *arguments], encoding="utf-8", env=environment)

        tmux("new-session", "-d", "-c", folder, "-x", str(columns), "-y", str(lines), shlex.join(command))
        try:
            time.sleep(seconds)
            for key in keys:
                tmux("send-keys", key)
                time.sleep(0.4)
            return tmux("capture-pane", "-p", "-e", "-N")
        finally:
            tmux("kill-server")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--bustap", type=Path, default=ROOT / "target/release/bustap", help="the program")
    parser.add_argument("--run", default="demo --fault damaged-frames --write plant.pcapng", help="its arguments")
    parser.add_argument("--size", default="132x38", help="of the terminal")
    parser.add_argument("--seconds", type=float, default=21, help="to wait before the keys")
    parser.add_argument("--keys", default="/count>20&&ok Enter k k Escape", help="as tmux names them")
    parser.add_argument("--light", action="store_true", help="dark text on white")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/screen.svg", help="the picture")
    options = parser.parse_args()
    if not options.bustap.is_file():
        parser.error(f"there is no {options.bustap}: run `cargo build --release`, or give --bustap")
    columns, lines = map(int, options.size.split("x"))
    command = [str(options.bustap.resolve()), *shlex.split(options.run)]
    screen = capture(command, columns, lines, options.seconds, options.keys.split())
    options.output.write_text(picture(screen, columns, lines, options.light), encoding="utf-8")


if __name__ == "__main__":
    main()
