"""The stability of a scenario's loop."""

import numpy as np

from ..charts import lines, wide, with_level
from ..folder import SavedResults
from ..parts import Report, Section

RESULT = "Stability"
FILES = {"chains": "chains.csv"}


def report(saved: SavedResults) -> Report:
    summary, speed = saved.summary, saved.summary["largest_stable_speed"]
    radii = wide(saved.chains, "day_type", "spectral_radius").rename_axis("time of day")
    meaning = "The factor by which a disturbance grows in a round. Below 1, it dies out."
    chart = with_level(lines("Spectral radius", radii, "per round", meaning), 1)
    chains = (
        "Each time of day is a chain of rounds, from one day to the next of the same type. "
        "Upper limits, ramps and budgets are left out; they can hold an unstable loop still."
    )
    alike = np.ptp(saved.chains["spectral_radius"]) < 5e-5
    worst = "all are alike" if alike else "{day_type} {time}".format(**summary["worst_chain"])
    return Report(
        f"The loop is {'stable' if summary['stable'] else 'unstable'}",
        [Section("Chains", [chains, chart])],
        headline={
            "spectral radius per round": f"{summary['spectral_radius']:.4f}",
            "worst chain": worst,
            "largest stable speed, if shared": "any" if speed is None else speed,
        },
        cautions=summary.get("relaxed", []),
    )
