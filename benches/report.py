"""Tables, and their places in the docs."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [header, ["---"] * len(header), *rows])


def publish(page: str, name: str, text: str, *, write: bool) -> None:
    """Prints `text`, and with `write` puts it between the page's two markers of that name."""
    print(text, end="\n\n", flush=True)
    if write:
        marker = f"<!-- table: {name} -->\n"
        before, _, after = (DOCS / page).read_text(encoding="utf-8").split(marker)
        (DOCS / page).write_text(f"{before}{marker}\n{text.strip()}\n\n{marker}{after}", encoding="utf-8")
