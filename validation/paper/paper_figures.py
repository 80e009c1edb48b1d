"""The six figures of Calvo, Makazaga and Murua, "Taylor-Fourier approximation", and their numbers.

    python -m validation.paper.paper_figures [FOLDER] [--only N ...]

The pictures go to FOLDER, by default docs/images. A number out of bounds gives exit status 1.
Figure 3 takes minutes, nearly all for its reference; ``--only 1 2 4 5 6`` leaves it out.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
import warnings
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

import astropy.units as u
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from orbitf import J2, Orbit, OrbitApproximation, OrbitfWarning, nls

ROOT = Path(__file__).parents[2]
TALBOT_J = 512
TALBOT_TIMES = {"0.3": 0.3, "0.31": 0.31, "0.314": 0.314, "π/10": np.pi / 10}
# From a separate implementation of the method, for ε = 1/2, 1/4, 1/8 and 1/16.
NLS_ERRORS = (4.0e-4, 9.0e-5, 5.0e-5, 2.4e-5)
failures: list[str] = []


def report(what: str, value: float, least: float = 0, most: float = np.inf) -> None:
    within = least <= value <= most
    print(f"  {what}: {value:.3g}{'' if within else f'  OUTSIDE {least:.3g} … {most:.3g}'}")
    if not within:
        failures.append(what)


def new_figure(rows: int, columns: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, sharex=True, sharey=columns > 1, squeeze=False)
    return figure, list(axes.flat)


def draw_wave(axes: Axes, values: np.ndarray, title: str) -> None:
    x = nls.grid(TALBOT_J)
    axes.plot(x, values.real, color="tab:blue", linewidth=0.8, label="Re u")
    axes.plot(x, values.imag, "--", color="tab:brown", linewidth=0.8, label="Im u")
    axes.set(title=title, xlabel="x", xlim=(0, 2 * np.pi))
    axes.label_outer()


def talbot() -> Figure:
    start = time.process_time()
    waves = nls.solve(nls.step(TALBOT_J), 4 * TALBOT_J, 3)(list(TALBOT_TIMES.values()))
    report("J = 512, (2048, 3): CPU seconds", time.process_time() - start, most=60)
    if sys.platform == "linux":
        import resource

        report("peak memory, GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, most=4)
    figure, axes = new_figure(2, 2, (9, 6))
    for panel, wave, label in zip(axes, waves, TALBOT_TIMES, strict=True):
        draw_wave(panel, wave, f"t = {label}")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("Talbot effect: J = 512, (M, d) = (2048, 3)")
    return figure


def coarser_talbot() -> Figure:
    figure, axes = new_figure(1, 3, (11, 3.6))
    for panel, (M, d) in zip(axes, [(4 * TALBOT_J, 1), (TALBOT_J, 3), (TALBOT_J, 1)], strict=True):
        draw_wave(panel, nls.solve(nls.step(TALBOT_J), M, d)(np.pi / 10), f"(M, d) = ({M}, {d})")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle("Fewer modes or a lower degree: J = 512, t = π/10")
    return figure


def uniform_accuracy() -> Figure:
    print("  The reference runs for minutes: each ε takes four times as long as the one before.")
    figure, (axes,) = new_figure(1, 1, (8, 4.5))
    for m, expected in enumerate(NLS_ERRORS, 1):
        u0, t = nls.step(64) / 2**m, 4**m * np.pi / 10
        error = np.abs(nls.solve(u0, 2048, 7)(t) - nls.reference(u0, t, 1e-10, progress=True))
        report(f"ε = 1/{2**m}: largest error", error.max(), 0.9 * expected, 1.1 * expected)
        axes.semilogy(nls.grid(64), error, linewidth=1, label=f"ε = 1/{2**m}")
    axes.set(xlabel="x", ylabel="|error| at t = π/(10 ε²)", xlim=(0, 2 * np.pi))
    axes.set_title("The error does not grow with ω = 1/ε²: J = 64, (M, d) = (2048, 7)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


class Errors(NamedTuple):
    periods: np.ndarray  # τ / P
    position: np.ndarray  # relative
    time: np.ndarray  # s

    def worst(self, periods: float) -> float:
        return float(self.position[self.periods <= periods].max())


@cache
def reference(name: str) -> tuple[Orbit, u.Quantity, np.ndarray]:
    data = json.loads((ROOT / f"data/vern9/{name}_tau.json").read_text())
    orbit = Orbit.from_vectors(data["state"][:3] * u.km, data["state"][3:] * u.km / u.s)
    return orbit, data["tau"] * u.s / u.km, np.vectorize(Decimal)(data["samples"])


def errors(name: str, M: int, d: int) -> Errors:
    orbit, tau, samples = reference(name)
    approximation = OrbitApproximation(orbit, M, d)
    r, _, t = approximation(tau)
    gap = (np.vectorize(Decimal)(np.column_stack([r.value, t.value])) - samples).astype(float)
    position = np.linalg.norm(gap[:, :3], axis=1) / np.linalg.norm(r.value, axis=1)
    return Errors((tau / approximation.period).to_value(u.one), position, np.abs(gap[:, 3]))


def draw_errors(title: str, runs: dict[str, Errors]) -> Figure:
    figure, (top, bottom) = new_figure(2, 1, (8, 6))
    for label, run in runs.items():
        top.semilogy(run.periods, run.position, ".", markersize=2.5, label=label)
        bottom.semilogy(run.periods, run.time, ".", markersize=2.5)
    top.set(title=title, ylabel="relative error of position")
    top.set_ylim(bottom=1e-17)
    top.legend(title="(M, d)", markerscale=4, loc="upper left", ncols=3)
    bottom.set(xlabel="τ / P  (P is two revolutions)", ylabel="error of physical time (s)")
    return figure


def geostationary() -> Figure:
    runs = {str(pair): errors("geo", *pair) for pair in [(8, 8), (8, 9), (16, 8)]}
    paper = runs["(8, 8)"]
    late = paper.periods > 500
    slope = np.polyfit(np.log(paper.periods[late]), np.log(paper.position[late]), 1)[0]
    report("(8, 8) up to 300 P", paper.worst(300), most=5e-15)
    report("(8, 8) up to 380 P", paper.worst(380), most=5e-15)
    report("(8, 8) power of τ beyond 500 P", slope, 8.5, 9.5)
    report("(8, 9) up to 500 P", runs["(8, 9)"].worst(500), most=5e-15)
    report("(16, 8) up to 250 P", runs["(16, 8)"].worst(250), most=5e-16)
    return draw_errors("Geostationary orbit, one window, against Vern9", runs)


def energy(r: np.ndarray, v: np.ndarray) -> np.ndarray:
    model, distance = J2(), np.linalg.norm(r, axis=-1)
    legendre = (3 * (r[..., 2] / distance) ** 2 - 1) / 2
    oblateness = model.j2 * (model.radius.value / distance) ** 2 * legendre
    return (v**2).sum(axis=-1) / 2 - model.mu.value / distance * (1 - oblateness)


def averaged() -> Figure:
    orbit, tau, _ = reference("geo")
    approximation = OrbitApproximation(orbit, 8, 8)
    periods = (tau / approximation.period).to_value(u.one)
    mean, full = approximation.averaged(tau), approximation(tau)
    drift = np.abs(energy(mean.r.value, mean.v.value) / energy(orbit.r.value, orbit.v.value) - 1)
    gap = np.linalg.norm((mean.r - full.r).value, axis=1) / np.linalg.norm(full.r.value, axis=1)
    report("energy error up to 380 P", drift[periods <= 380].max(), most=4e-15)
    report("distance from the full approximation up to 600 P", gap.max(), most=1e-15)
    figure, (top, bottom) = new_figure(2, 1, (8, 6))
    top.semilogy(periods, drift, ".", markersize=2.5)
    top.set(title="Averaged approximation, geostationary, (8, 8)", ylabel="relative energy error")
    bottom.semilogy(periods, gap, ".", markersize=2.5)
    bottom.set(xlabel="τ / P", ylabel="relative distance from\nthe full approximation")
    bottom.set_ylim(1e-18, 1e-14)
    return figure


def eccentric() -> Figure:
    run = errors("ecc", 128, 14)
    report("(128, 14) up to 35 P", run.worst(35), most=2e-15)
    report("(128, 14) up to 40 P", run.worst(40))
    return draw_errors("Eccentric orbit (e = 0.77), one window, against Vern9", {"(128, 14)": run})


def main() -> int:
    figures = [talbot, coarser_talbot, uniform_accuracy, geostationary, averaged, eccentric]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT / "docs" / "images")
    parser.add_argument("--only", nargs="+", type=int, choices=range(1, 7), default=range(1, 7))
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    # The paper's Schrödinger runs are coarse on purpose, and the solver would say so.
    warnings.simplefilter("ignore", OrbitfWarning)
    for number in options.only:
        path = options.folder / f"paper-{number}.png"
        print(f"Figure {number}: {path}", flush=True)
        figures[number - 1]().savefig(path, dpi=90)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
