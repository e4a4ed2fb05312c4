"""The README's figures, taken from the measured tables in docs/: python scripts/readme_figures.py"""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MARKER = "<!-- figures -->\n"


def table(page: str, name: str) -> list[dict[str, str]]:
    text = (ROOT / "docs" / page).read_text(encoding="utf-8").split(f"<!-- table: {name} -->")[1]
    header, _, *rows = (line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|"))
    return [dict(zip(header, row, strict=True)) for row in rows]


def row(page: str, name: str, *start: str) -> list[str]:
    """The rest of the first row that begins with these cells."""
    rows = (list(each.values()) for each in table(page, name))
    return next(cells[len(start) :] for cells in rows if tuple(cells[: len(start)]) == start)


def figures() -> str:
    tracks = row("denoise.md", "faults", "Tracks among stars 3 pixels wide")
    zingers = row("sensors.md", "zingers", "Zingers, half a pixel a frame")
    ours = row("denoise.md", "colour", "`denoise`")
    median = row("denoise.md", "colour", "Switching median, best size and threshold")
    best, fast = (
        row("performance.md", "filters", f"`denoise` rgb{more}")[0] for more in ("", " effort=fast")
    )
    small, deep = (
        row("performance.md", "medians", "grey uint8", "7"),
        row("performance.md", "medians", "grey uint16", "15"),
    )
    return f"""
| Measure | unspeck | Beside it |
|---|---|---|
| Error of particle tracks removed, among drawn stars | {tracks[0]} dB | astroscrappy: {tracks[2]} dB |
| Error of drawn zingers removed, in a series | {zingers[0]} dB | algotom, at its best: {zingers[2]} dB |
| PSNR on Kodak, 10% random values | {ours[1]} dB | A switching median, at its best: {median[1]} dB |
| `denoise` on one core, RGB with 10% noise | {best} MP/s; {fast} with `effort="fast"` | |
| 7x7 median, 8 bits, one core | {small[0]} MP/s | {small[1]} times OpenCV's speed |
| 15x15 median, 16 bits, one core | {deep[0]} MP/s | {deep[2]} times SciPy's, which was timed on a crop |

"""


def renewed() -> str:
    before, _, after = (ROOT / "README.md").read_text(encoding="utf-8").split(MARKER)
    return f"{before}{MARKER}{figures()}{MARKER}{after}"


if __name__ == "__main__":
    (ROOT / "README.md").write_text(renewed(), encoding="utf-8")
