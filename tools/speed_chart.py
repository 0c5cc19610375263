"""Draws the speed over another runtime as SVG, from files that `hotloop bench --against ... --save` wrote.

    python3 tools/speed_chart.py --over pypy3 --title 'Speed over PyPy' FILE... > docs/speed.svg

The bars are on a logarithmic scale, with losses to the left of the axis, and grouped by the scripts' folders.
"""

import argparse
import html
import json
import math
import statistics
import sys
from pathlib import Path
from typing import Any

ROW, LABELS, DOUBLING = 16, 190, 62
TICKS = [0.25, 0.5, 1, 2, 4, 8, 16, 32]


def position(ratio: float) -> float:
    return LABELS + DOUBLING * math.log2(min(max(ratio, TICKS[0]), TICKS[-1]) / TICKS[0])


def text(x: float, y: float, content: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{html.escape(content)}</text>'


def speed_chart(title: str, groups: dict[str, dict[str, float]]) -> str:
    shapes, y, axis = [], 3 * ROW, position(1)
    for group, ratios in groups.items():
        y += ROW + 6
        shapes.append(text(8, y, group, 'font-weight="bold"'))
        for name, ratio in sorted(ratios.items(), key=lambda item: -item[1]):
            y += ROW
            left, right = sorted((axis, position(ratio)))
            box = f'x="{left:.0f}" y="{y - 10}" width="{max(right - left, 1):.0f}" height="11"'
            shapes.append(f'<rect {box} fill="{"#2a7ab0" if ratio >= 1 else "#d1603d"}"/>')
            shapes += [text(LABELS - 12, y, name, 'text-anchor="end"'), text(right + 5, y, f"{ratio:.2f}x")]
    width, height = position(TICKS[-1]) + 70, y + ROW
    frame = [f'<rect width="{width:.0f}" height="{height}" fill="white"/>', text(8, 20, title, 'font-size="15"')]
    for tick in TICKS:
        colour = "#555" if tick == 1 else "#e4e4e4"
        frame.append(f'<path d="M{position(tick):.0f} {3 * ROW + 4}V{y + 6}" stroke="{colour}"/>')
        frame.append(text(position(tick), 3 * ROW, f"{tick}x", 'text-anchor="middle"'))
    root = f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height}" width="{width:.0f}"'
    return "\n".join([f'{root} font-family="sans-serif" font-size="11">', *frame, *shapes, "</svg>\n"])


def times(runs: list[dict[str, Any]]) -> list[float]:
    """Less the wait for a core, as the report has them."""
    return [run["values"][0] - run["metadata"]["queued_time"] for run in runs]


def speeds(files: list[Path], rival: str) -> dict[str, dict[str, float]]:
    """For each folder, the speed of each benchmark that the rival ran."""
    groups: dict[str, dict[str, float]] = {}
    for benchmark in (benchmark for file in files for benchmark in json.loads(file.read_text())["benchmarks"]):
        theirs = [time for other in benchmark["against"] if other["command"] == rival for time in times(other["runs"])]
        if ratios := [other / own for other in theirs for own in times(benchmark["runs"])]:
            script = Path(benchmark["metadata"]["script"])
            groups.setdefault(script.parent.name, {})[script.stem] = statistics.median(ratios)
    return groups


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--over", required=True, help="the other runtime, as the report names it")
    parser.add_argument("--title")
    options = parser.parse_args()
    groups = speeds(options.files, options.over)
    if not groups:
        sys.exit(f"speed_chart: nothing in these files ran on {options.over}")
    sys.stdout.write(speed_chart(options.title or f"Speed over {options.over}", groups))


if __name__ == "__main__":
    main()
