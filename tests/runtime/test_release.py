"""The scripts that the release workflow runs before it makes the sdist."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import unspeck

ROOT = Path(__file__).parents[2]
REPOSITORY = "https://example.org/owner/name"


def run(script, *arguments, cwd):
    command = [sys.executable, ROOT / "scripts" / script, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True)


def test_the_checkout_states_one_version():
    assert run("check_tag.py", f"v{unspeck.__version__}", cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    ("crate", "citation", "blamed"), [("1.2.30", "1.2.3", "Cargo.toml"), ("1.2.3", "1.2.2", "CITATION.cff")]
)
def test_a_tag_of_another_version_is_refused(tmp_path, crate, citation, blamed):
    (tmp_path / "Cargo.toml").write_text(f'[package]\nversion = "{crate}"\n')
    (tmp_path / "CITATION.cff").write_text(f"cff-version: 1.2.3\nversion: {citation}\n")
    done = run("check_tag.py", "v1.2.3", cwd=tmp_path)
    assert done.returncode == 1
    assert f"the tag is v1.2.3, but {blamed}" in done.stderr


def test_only_relative_links_become_absolute(tmp_path):
    kept = "[web](https://example.com/a.md) [here](#part) `f[0](a.md)`\n```\nf[0](a.md)\n```\n"
    (tmp_path / "README.md").write_text(kept + "[`a`](a.md#part) [![A\npicture](b.png)](a.md)")
    (tmp_path / "a.md").touch()
    (tmp_path / "b.png").touch()
    assert run("absolute_links.py", REPOSITORY, "v1", cwd=tmp_path).returncode == 0
    page, picture = f"{REPOSITORY}/blob/v1/a.md", f"{REPOSITORY}/raw/v1/b.png"
    assert (
        tmp_path / "README.md"
    ).read_text() == kept + f"[`a`]({page}#part) [![A\npicture]({picture})]({page})"


def test_a_broken_link_is_refused(tmp_path):
    (tmp_path / "README.md").write_text("[a](gone.md)")
    done = run("absolute_links.py", REPOSITORY, "v1", cwd=tmp_path)
    assert done.returncode == 1
    assert "links to gone.md" in done.stderr


def test_the_readme_keeps_no_relative_link_in_any_syntax(monkeypatch):
    monkeypatch.chdir(ROOT)
    rewrite = runpy.run_path("scripts/absolute_links.py")["with_absolute_links"]
    text = rewrite(Path("README.md").read_text("utf-8"), REPOSITORY, "v1")
    targets = re.findall(r"""(?:\]\(|^\[.+\]: *|(?:src|href)=["'])(\S+)""", text, re.MULTILINE)
    assert targets
    assert [target for target in targets if not target.startswith(("https://", "#"))] == []
