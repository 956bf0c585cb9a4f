"""Draw the README's picture of counts on a sphere: python docs/pictures/sphere.py."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from heatsphere import exact_kernel, to_sphere
from heatsphere.report.style import BLUE, GREY, ORANGE, save

SHARES = {BLUE: [0.55, 0.25, 0.2], ORANGE: [0.25, 0.5, 0.25]}
VIEW = np.array([[1, -1, 0] / np.sqrt(2), [-1, -1, 2] / np.sqrt(6)]).T  # from above the middle of the octant

rng = np.random.default_rng(0)
counts = {colour: rng.multinomial(rng.lognormal(4.3, 0.8, 40).astype(int) + 15, p) for colour, p in SHARES.items()}
figure = Figure(figsize=(8.4, 2.8))
flat, sphere, heat = figure.subplots(1, 3)
for colour, X in counts.items():
    flat.plot(X[:, 0], X[:, 1], "o", color=colour, ms=3, alpha=0.7, mew=0)
    sphere.plot(*(to_sphere(X) @ VIEW).T, "o", color=colour, ms=3, alpha=0.7, mew=0)
flat.set(title="Raw counts mostly show\nhow long a document is", xlabel="count of word 1", ylabel="count of word 2")
sphere.set_title("On the sphere, only\nthe mix of words is left")
heat.set_title("The kernel is the heat that\nspreads from one to another")

steps = np.linspace(0, np.pi / 2, 60)
latitude, longitude = (angles.ravel() for angles in np.meshgrid(steps[:-1], steps))
octant = np.column_stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
source = counts[BLUE][:1]
heat.tricontourf(*(octant @ VIEW).T, exact_kernel(octant**2, source, t=0.04).ravel(), 12, cmap="Blues")
heat.plot(*(to_sphere(source) @ VIEW).T, "o", color="white", ms=3)
edge = np.column_stack([np.cos(steps), np.sin(steps), 0 * steps])
for axes in (sphere, heat):
    for turn in range(3):
        axes.plot(*(np.roll(edge, turn, axis=1) @ VIEW).T, color=GREY, lw=0.8)
        axes.text(*(1.14 * VIEW[turn]), f"word {turn + 1}", ha="center", va="top" if turn < 2 else "center", color=GREY)
    axes.set(aspect="equal", ylim=(-0.65, 1.02))
    axes.set_axis_off()
save(figure, [Path(__file__).with_suffix(".png")], synthetic=True)
