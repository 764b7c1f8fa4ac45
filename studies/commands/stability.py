from typing import cast

from ._options import AsJson, FitFile, Out, Overwrite, ScenarioFile


def command(
    file: ScenarioFile,
    fit: FitFile = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Say whether a scenario's loop is stable, and up to which speed."""
    from ...data.errors import located
    from .. import load_scenario, stability
    from ..report import require_free, save
    from ..scenarios import provenance
    from ._terminal import print_json, print_table

    require_free(out, "stability", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    with located(file):
        result = stability(scenario)
    if out:
        save(result, out, overwrite=overwrite, about=provenance.of_scenario(scenario))
    if as_json:
        print_json(result.summary)
        return
    speed = result.largest_stable_speed
    row = (
        f"{result.spectral_radius:.4f}",
        "{day_type} {time}".format(**cast(dict[str, str], result.summary["worst_chain"])),
        "any" if speed is None else f"{speed:.4g}",
    )
    headers = ["spectral radius per round", "worst chain", "largest stable speed, if shared"]
    print_table(f"The loop is {'stable' if result.stable else 'unstable'}", headers, [row])
    for text in result.relaxed:
        print(text)
