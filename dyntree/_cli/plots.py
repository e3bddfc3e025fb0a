"""The plot of a replay."""

from typing import Any

from dyntree._looking.figures import new_figure, save_figure

SPACE_LABELS = {"nodes": "bits a node", "edges": "bits an edge"}


def plot_replay(results: dict[str, Any], path: str) -> None:
    figure = new_figure(11, 4, layout="constrained")
    times, space = figure.subplots(1, 2)
    latencies = results["latency_ns"]
    for key, marker in ("p50", "o"), ("p99", "D"), ("max", "x"):
        microseconds = [one[key] / 1000 for one in latencies.values()]
        times.plot(microseconds, list(latencies), marker, label=key)
    times.set(title="Latency", xlabel="µs", xscale="log" if latencies else "linear")
    times.legend()
    times.grid(alpha=0.3)
    done, unit, bits = results["space"][0]
    space.plot(*([one[key] for one in results["space"]] for key in (done, bits)))
    space.set(title="Space", xlabel="operations", ylabel=SPACE_LABELS[unit], ylim=(0, None))
    space.grid(alpha=0.3)
    figure.suptitle(f"{results['operations_per_second']:,.0f} operations a second")
    save_figure(figure, path, None)
