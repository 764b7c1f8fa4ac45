import pytest


def doubted(summary):
    return [finding["source"] for finding in summary["findings"] if not finding["holds"]]


def test_the_spline_study_meets_the_printed_figures(gridbid):
    summary = gridbid("study", "splines", "--json").json
    assert len(summary["rows"]) == 11
    for row in summary["rows"]:
        assert row["computed"] == pytest.approx(row["published"], rel=2e-4)
    assert doubted(summary) == ["1.6"]


def test_the_forward_study_says_where_it_differs(gridbid):
    summary = gridbid("study", "forwards", "--json").json
    near = [row["quantity"] for row in summary["rows"] if abs(row["gap"]) < 0.1]
    assert near == [
        "spot price, 100 generators",
        "bias (%), 10 generators, 10 retailers (fitted)",
        "bias (%), 100 generators, 100 retailers",
    ]
    assert doubted(summary) == ["figure 2.2", "D.1"]
