"""Runs the benchmarks named, or all of them: python tools/bench [--plot FILE] [NAME ...]

Each runs both sides in turns and stops if their answers differ. A list of the targets comes last.
"""

import argparse
import time

from measure import RESULTS, WORK, in_fresh_process, results, run_benchmark, section

NAMES = [
    *("versus_sdsl", "versus_sqlite", "versus_python", "storage", "space", "scale", "reading"),
    *("columns", "records", "values", "questions", "single_calls", "history", "billion"),
    *("planar_queries", "planar_building", "planar_edits", "streets", "maps", "toolbox", "texts"),
    *("explorer", "sweep"),
]


def plot(path: str) -> None:
    from matplotlib.figure import Figure

    rows = [
        row
        for row in results()
        if row.unit == "times faster than SDSL" and row.case.startswith(("Tree.", "Snapshot."))
    ]
    trees = list(dict.fromkeys(row.section for row in rows))
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for panel, query in zip(panels, ["parent", "depth", "subtree_size", "lca"], strict=True):
        for offset, kind in (-0.2, "Tree"), (0.2, "Snapshot"):
            ratios = [row.value for row in rows if row.case == f"{kind}.{query}"]
            bars = panel.barh([at + offset for at in range(len(trees))], ratios, 0.4, label=kind)
            panel.bar_label(bars, fmt="%.1f", fontsize=8, padding=2)
        panel.axvline(1, color="black", linewidth=0.8)
        panel.set(title=query, yticks=range(len(trees)), yticklabels=trees, xmargin=0.2)
    panels[0].invert_yaxis()
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower left", ncols=2)
    figure.supxlabel("Times faster than SDSL (the line is SDSL)", fontsize=10)
    figure.savefig(path, dpi=110)


def print_targets() -> None:
    rows = [row for row in results() if row.least or row.most is not None]
    section(f"Targets: {sum(not row.is_missed for row in rows)} of {len(rows)} are met")
    for row in sorted(rows, key=lambda row: row.is_missed):
        bound = f"at least {row.least:g}" if row.least else f"at most {row.most:g}"
        verdict = "MISSED" if row.is_missed else "met"
        print(f"{verdict:<7}{row.section}: {row.case}: {row.value:,.2f} {row.unit} ({bound})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    parser.add_argument("--plot", help="draw the comparison with SDSL in this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no benchmark {unknown.pop()!r}")
    WORK.mkdir(parents=True, exist_ok=True)
    RESULTS.write_text("")
    failed = []
    for name in arguments.names or NAMES:
        start = time.monotonic()
        try:
            in_fresh_process(run_benchmark, name)
        except SystemExit:
            failed.append(name)
        print(f"\n({name} took {time.monotonic() - start:,.0f} s)", flush=True)
    print_targets()
    if failed:
        raise SystemExit(f"These failed: {', '.join(failed)}")
    if arguments.plot:
        plot(arguments.plot)
