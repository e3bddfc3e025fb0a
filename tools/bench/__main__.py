"""Runs the benchmarks named, or all of them: python tools/bench [--plot FILE] [NAME ...]

Each runs both sides in one process and stops if their answers differ.
"""

import argparse
import importlib

from measure import comparisons

NAMES = [
    *("versus_sdsl", "versus_sqlite", "versus_python", "storage", "space", "scale", "reading"),
    *("columns", "values", "single_calls", "history", "billion"),
    *("planar_queries", "planar_building", "planar_edits", "maps", "toolbox", "texts"),
]


def plot(path: str) -> None:
    from matplotlib.figure import Figure

    rows = [row for row in comparisons if row.peer == "SDSL" and "from_packed" not in row.case]
    trees = list(dict.fromkeys(row.section for row in rows))
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for panel, query in zip(panels, ["parent", "depth", "subtree_size", "lca"], strict=True):
        for offset, kind in (-0.2, "Tree"), (0.2, "Snapshot"):
            ratios = [row.theirs / row.ours for row in rows if row.case == f"{kind}.{query}"]
            bars = panel.barh([at + offset for at in range(len(trees))], ratios, 0.4, label=kind)
            panel.bar_label(bars, fmt="%.1f", fontsize=8, padding=2)
        panel.axvline(1, color="black", linewidth=0.8)
        panel.set(title=query, yticks=range(len(trees)), yticklabels=trees, xmargin=0.2)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower left", ncols=2)
    figure.supxlabel("Times faster than SDSL (the line is SDSL)", fontsize=10)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--plot", help="draw the comparison with SDSL in this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark {unknown.pop()!r}")
    for name in arguments.names or NAMES:
        importlib.import_module(name).run()
    if arguments.plot:
        plot(arguments.plot)
