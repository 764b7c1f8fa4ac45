import shutil

import pytest


@pytest.fixture
def beside_the_inputs(tmp_path, monkeypatch):
    """Work in a copy of a release's examples and inputs."""

    def enter(release):
        for name in "examples", "inputs":
            shutil.copytree(release / name, tmp_path / name)
        monkeypatch.chdir(tmp_path)

    return enter
