"""Point README.md's relative links at GitHub, in place: python scripts/absolute_links.py REPOSITORY_URL TAG

A package index shows the README without the files beside it.
"""

import re
import sys
from pathlib import Path

# Code is matched only so that nothing in it is taken for a link.
CODE_OR_LINK = re.compile(
    r"(?P<ticks>`+).*?(?P=ticks)|(?P<lead>!\[[^\]]*\]|\])\((?![a-z]+:)(?P<path>[^)#\s]+)", re.DOTALL
)


def with_absolute_links(markdown: str, repository: str, tag: str) -> str:
    def absolute(match: re.Match[str]) -> str:
        lead, path = match["lead"], match["path"]
        if path is None:
            return match[0]
        if not Path(path).exists():
            sys.exit(f"README.md links to {path}, which does not exist")
        view = "raw" if lead.startswith("!") else "blob"
        return f"{lead}({repository}/{view}/{tag}/{path}"

    return CODE_OR_LINK.sub(absolute, markdown)


if __name__ == "__main__":
    repository, tag = sys.argv[1:]
    readme = Path("README.md")
    readme.write_text(with_absolute_links(readme.read_text("utf-8"), repository, tag), "utf-8")
