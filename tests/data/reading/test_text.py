import pytest

from gridbid.data import InputError
from gridbid.data.reading import limits, read_table, read_text
from gridbid.data.reading.toml_file import beside

TEXT = 'name = "Åsa"\nprice = "5 €"\n'


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_reads_the_same_however_it_was_saved(saved, encoding, line_end):
    assert read_text(saved(TEXT.replace("\n", line_end), encoding=encoding)) == TEXT


def test_a_code_page_is_assumed_aloud_or_given(saved):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read_text(saved(TEXT, encoding="cp1252")) == TEXT
    assert read_table(saved("Łódź\n1", encoding="cp1250"), encoding="cp1250").headers == ("Łódź",)


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"a\n\xe9", "utf-8", "line 2 is not valid utf-8"),
        (b"a", "klingon", "unknown encoding"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02", None, "not a text file"),
        (b"7z\xbc\xaf\x27", None, "unpack it"),
    ],
)
def test_what_is_not_text_is_refused(saved, content, encoding, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_table(saved(content), encoding=encoding)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"gone\.toml: no such file"):
        read_text(tmp_path / "gone.toml")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)


def test_a_file_past_the_size_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10)
    assert read_text(saved("x" * 10)) == "x" * 10
    with pytest.raises(InputError, match="limit"):
        read_text(saved("x" * 11))


def test_only_a_lone_tilde_is_the_home_folder(saved, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    saved("x", "~$book.csv")
    assert read_text("~$book.csv") == read_text(beside(tmp_path / "study", "~/~$book.csv")) == "x"


def test_shift_jis_is_told_from_european_code_pages(saved):
    assert read_text(saved("受渡日,時刻コード\n", encoding="cp932")) == "受渡日,時刻コード\n"
    for text in "Energía;País;Precio español\n", "Größe;„Süd“;Šiška\n":
        with pytest.warns(UserWarning, match="Windows-1252"):
            assert read_text(saved(text, encoding="cp1252")) == text
