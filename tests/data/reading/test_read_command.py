def test_the_series_goes_to_standard_output_and_the_reading_to_standard_error(gridbid, saved):
    path = saved("Zeit;Preis (EUR/MWh)\n01.02.2024 00:00;1,1\n01.02.2024 01:00;-\n1.2.2024 2:00;-0")
    done = gridbid("read", path, "--column", "preis", "--scale", 3)
    assert done.status == 0
    assert done.out == (
        "time,value\n2024-02-01T00:00:00Z,3.3\n2024-02-01T01:00:00Z,\n2024-02-01T02:00:00Z,0\n"
    )
    for words in ["UTC, assumed", "--timezone", "EUR/MWh, times 3", "3 periods, 1 of them"]:
        assert words in done.err
    assert gridbid("read", saved(done.out), "--column", "value").out == done.out


def test_errors_name_the_flags_that_settle_them(gridbid, saved):
    path = saved("time;area;x\n01/02/2024 01:00;A;1,234\n01/02/2024 01:00;B;2,345\n")
    arguments = ["read", path, "--column", "x", "--timezone", "Europe/Oslo"]
    for advice, more in [
        ("--decimal", ["--decimal", ","]),
        ("--month-first", ["--month-first"]),
        ('--where "area=A"', ["--where", "area=B"]),
    ]:
        done = gridbid(*arguments)
        assert (done.status, done.out) == (2, "")
        assert advice in done.err
        arguments += more
    assert gridbid(*arguments).out == "time,value\n2024-01-02T00:00:00Z,2.345\n"
    assert "COLUMN=VALUE" in gridbid(*arguments, "--where", "B").err
