"""Follows the tutorials: saves the files that they show, and runs their commands and their comparisons."""
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from conftest import PROGRAM, ROOT


@pytest.mark.parametrize("page", ["tutorial-head.md", "tutorial-well.md"])
def test_tutorial_works_as_written(tmp_path: Path, page: str) -> None:
    folders = [Path(PROGRAM).parent, ROOT / "postprocess", os.environ["PATH"]]
    environment = dict(os.environ, PATH=os.pathsep.join(map(str, folders)))
    interpreters = {"sh": ["bash", "-e", "-c"], "python": [sys.executable, "-c"]}
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    parts = re.split(r"```(\w+)\n(.*?)```", text, flags=re.DOTALL)
    for prose, language, code in zip(parts[::3], parts[1::3], parts[2::3]):
        if language in interpreters:
            subprocess.run([*interpreters[language], code], cwd=tmp_path, env=environment, check=True,
                           timeout=600)
        else:
            (tmp_path / re.findall(r"Save this as `(.*?)`", prose)[0]).write_text(code, encoding="utf-8")
    assert list(tmp_path.glob("*.png"))
