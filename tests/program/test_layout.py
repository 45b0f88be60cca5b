"""The rules of docs/architecture.md that a compiler does not enforce."""
import re
from pathlib import Path

from conftest import ROOT

FOLDERS = ["base", "model", "input", "exact", "mesh", "solver", "fem", "output", "study", "api", "program"]
HEADERS = sorted((ROOT / "include" / "equipot").glob("*/*.h"))
SOURCES = sorted((ROOT / "src").glob("*/*.cpp"))


def includes(file: Path) -> list[str]:
    return re.findall(r'^#include [<"](.*?)[>"]', file.read_text(encoding="utf-8"), re.MULTILINE)


def test_a_folder_includes_only_from_those_above_it() -> None:
    ours = [(file, name.split("/")[1]) for file in HEADERS + SOURCES for name in includes(file)
            if re.match(r"equipot/\w+/", name)]
    assert ours
    assert [(file, folder) for file, folder in ours
            if FOLDERS.index(folder) > FOLDERS.index(file.parent.name)] == []


def test_heavy_libraries_stay_out_of_headers() -> None:
    heavy = ("deal.II/", "boost/", "toml++/", "nlohmann/", "CLI/")
    assert [(file, name) for file in HEADERS for name in includes(file) if name.startswith(heavy)] == []


def test_every_header_is_used() -> None:
    used = {name for file in [*HEADERS, *SOURCES, ROOT / "src" / "main.cpp"] for name in includes(file)}
    assert [file for file in HEADERS if f"equipot/{file.parent.name}/{file.name}" not in used] == []


def test_links_in_the_manual_lead_somewhere() -> None:
    links = [(page, target) for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
             for target in re.findall(r"\]\(([\w./-]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))]
    assert links
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []
