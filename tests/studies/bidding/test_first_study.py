import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs" / "first-study.md"


def test_the_page_shows_what_its_commands_print(gridbid, shared, tmp_path, monkeypatch):
    page, exports = PAGE.read_text(encoding="utf-8"), (shared / "data" / "finland-2021").as_posix()
    scenario = re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "finland.toml").write_text(scenario.replace('file = "', f'file = "{exports}/'))
    monkeypatch.chdir(tmp_path)
    sessions = re.findall(r"\$ gridbid (\w+ finland.toml.*?)\n(.*?)```", page, re.DOTALL)
    assert len(sessions) == 2
    for command, shown in sessions:
        excerpts = (re.escape(" ".join(part.split())) for part in shown.split("\n...\n"))
        assert re.fullmatch(" .* ".join(excerpts), " ".join(gridbid(*command.split()).out.split()))
    bid, clear = (line.split() for line in re.findall(r"^gridbid (.*)", page, re.MULTILINE))
    expected = gridbid(*bid, "--json").json
    assert expected["date"] == "2021-04-30"
    assert gridbid(*clear).status == 0
