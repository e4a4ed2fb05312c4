"""Fail unless a tag names the version that the checkout states: python scripts/check_tag.py TAG"""

import re
import sys
import tomllib
from pathlib import Path


def stated_versions() -> dict[str, str]:
    return {
        "Cargo.toml": tomllib.loads(Path("Cargo.toml").read_text("utf-8"))["package"]["version"],
        "CITATION.cff": re.findall(r"^version: (\S+)", Path("CITATION.cff").read_text("utf-8"), re.M)[0],
    }


if __name__ == "__main__":
    [tag] = sys.argv[1:]
    for file, version in stated_versions().items():
        if tag != f"v{version}":
            sys.exit(f"the tag is {tag}, but {file} has version {version}")
