"""The stability of a scenario's loop."""

from ...folder import SavedResults
from ..charts import lines, wide
from ..parts import Report, Section

RESULT = "Stability"
FILES = {"chains": "chains.csv"}


def report(saved: SavedResults) -> Report:
    summary, speed = saved.summary, saved.summary["largest_stable_speed"]
    radii = wide(saved.chains, "day_type", "spectral_radius").rename_axis("time of day")
    meaning = "The factor by which a disturbance grows in a round. Below 1, it dies out."
    return Report(
        f"The loop is {'stable' if summary['stable'] else 'unstable'}",
        [Section("Chains", [lines("Spectral radius", radii, "per round", meaning)])],
        headline={
            "spectral radius per round": f"{summary['spectral_radius']:.4f}",
            "worst chain": "{day_type} {time}".format(**summary["worst_chain"]),
            "largest stable speed, if shared": "any" if speed is None else speed,
        },
    )
