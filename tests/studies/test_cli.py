"""What holds for every command: one line of error, and names that cannot steer a terminal."""

import errno
import io
import subprocess
import sys
from importlib.metadata import version

import pytest

from gridbid.data.errors import nearest
from gridbid.studies.cli import main

KEYS = ["price_floor", "max_output", "charge_power", "linear_cost", "ramp", "G100", "North"]


@pytest.fixture
def scenario(tmp_path):
    def write(name="A", top=""):
        market = 'competition = "cournot"\ndays = 2\ndemand = { intercept = 100, slope = 0.01 }'
        text = f'{top}\n{market}\nproducers = [{{ name = "{name}" }}, {{ name = "B" }}]'
        (tmp_path / "market.toml").write_text(text, encoding="utf-8")
        return str(tmp_path / "market.toml")

    return write


def test_the_version_is_printed_without_loading_a_library_of_numbers():
    script = """
import atexit, sys
atexit.register(lambda: print({"numpy", "pydantic", "pyomo"} & sys.modules.keys()))
from gridbid.studies.cli import main
main(["--version"])
"""
    out = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert out.stdout == f"gridbid {version('gridbid')}\nset()\n"


def test_every_command_has_its_help(gridbid):
    listed = gridbid("--help").out.split("Commands:\n")[1].splitlines()
    names = [line.split()[0] for line in listed if line[2] != " "]
    assert len(names) >= 12
    for name in names:
        assert gridbid(name, "--help").out.startswith(f"Usage: gridbid {name}")


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("seed" + ".a" * 900 + " = 1", "nested more than 20 deep"),
        ("seed = " + "[" * 100 + "]" * 100, "nested more than 20 deep"),
        ("seed = " + "9" * 5000, "far too long"),
        ('"\\u001b[2J" = 1', r"\x1b[2J: unknown key"),
    ],
    ids=["key", "list", "number", "escape"],
)
def test_a_strange_file_gets_one_line_of_error(gridbid, scenario, top, cause):
    refused = gridbid("run", scenario(top=top))
    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert cause in refused.err


@pytest.mark.parametrize("command", [["run"], ["game", "--strategy=naive", "--strategy=one-step"]])
def test_a_name_is_shown_whatever_it_holds_and_whatever_the_encoding(
    scenario, monkeypatch, command
):
    monkeypatch.setattr(sys, "stdout", out := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit, match="0"):
        main([*command, scenario("Łódź\\u001b[31m")])
    shown = out.buffer.getvalue().decode("cp1252")
    assert r"\u0141ód\u017a\x1b[31m" in shown
    assert "\x1b" not in shown


def test_output_that_cannot_be_written_is_one_line_of_error(gridbid, scenario, monkeypatch):
    class FullDisk(io.StringIO):
        def flush(self):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patched:
        patched.setattr(sys, "stdout", FullDisk())
        refused = gridbid("run", scenario(), "--json")
    assert refused.status == 2
    assert refused.err == "error: cannot write the output: No space left on device\n"


@pytest.mark.parametrize("typed", ["price_cap", "min_output", "discharge_power", "G101", "South"])
def test_another_word_is_not_suggested(typed):
    assert nearest(typed, KEYS) is None


def test_a_slip_of_the_fingers_is():
    typed = ["price_flor", "Max Output", "charge_pwoer", "linercost", "rmap", "g100", "Nrth"]
    assert [nearest(word, KEYS) for word in typed] == KEYS


def test_a_warning_is_printed_once_however_often_the_market_is_solved(gridbid, scenario, tmp_path):
    (tmp_path / "old.csv").write_text("time,price\n2001-01-01T00:00Z,1\n2001-01-01T01:00Z,2")
    done = gridbid(
        "compare", scenario(top='history.price = { file = "old.csv", column = "price" }')
    )
    assert done.err.count("history.price has no value") == 1
