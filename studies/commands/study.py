from typing import Annotated

import typer

from ._options import AsJson, Out, Overwrite


def command(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Without it, the names are listed.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Recompute a published study, and show its figures beside ours."""
    from ...data.errors import InputError
    from ..published import run_study, study_names
    from ..report import require_free
    from ..scenarios import provenance
    from ._terminal import finish, print_json

    if name is None:
        if out:
            raise InputError(f"--out needs a study's name: one of {', '.join(study_names())}")
        print_json(study_names()) if as_json else print("\n".join(study_names()))
        return
    require_free(out, "study", overwrite=overwrite)
    study = run_study(name)
    about = provenance.of_files({})
    finish(study, out, overwrite=overwrite, as_json=as_json, about=about)
