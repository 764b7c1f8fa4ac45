import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / ".ci/check_imports.py"
LATE = "def f():\n    from .a import A"
FOR_TYPES = "if TYPE_CHECKING:\n    import gridbid.data.a"


@pytest.mark.parametrize(
    ("files", "complaint"),
    [
        ({"data/a": "from . import b", "data/b": "", "formulations/c": "from ..data import a"}, ""),
        ({"data/a": "from .b import B", "data/b": LATE}, "a circle: data/a.py:1 -> data/b.py:2"),
        (
            {"data/a": "from . import b", "data/b": FOR_TYPES},
            "a circle: data/a.py:1 -> data/b.py:2",
        ),
        (
            {"data/__init__": "from .a import A", "data/a": "from . import NAME"},
            "a circle: data/__init__.py:1 -> data/a.py:1",
        ),
        (
            {"data/a": "from ..solvers.b import B", "solvers/b": ""},
            "data/a.py:1: data must not import solvers",
        ),
        (
            {"formulations/models/a": "from ...solvers import b", "solvers/b": ""},
            "formulations/models/a.py:1: formulations/models must not import solvers",
        ),
    ],
)
def test_the_check_names_circles_and_imports_against_the_layout(tmp_path, files, complaint):
    for name, source in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / f"{name}.py").write_text(source)
    command = [sys.executable, SCRIPT, "data", "solvers", "formulations"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr.strip()) == (bool(complaint), complaint)
