"""The figures that need no data: Figure 1, and the parametrix against the exact kernel."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from heatsphere.kernels.parametrix import expansion_of_order
from heatsphere.kernels.series import diffusion_time, heat_kernel, log_self_similarity
from heatsphere.report.style import BLUE, GREEN, GREY, ORANGE

TIMES = {0.5: BLUE, 1.0: ORANGE, 2.0: GREEN}
ANGLE_TICKS = ([0, np.pi / 2, np.pi], ["0", "π/2", "π"])


def random_walks(start: np.ndarray, t: float, walks: int, rng: np.random.Generator, steps: int = 300) -> np.ndarray:
    """Brownian motion under du/dt = Laplacian u, which has variance 2 dt in each tangent direction."""
    path = [np.tile(start, (walks, 1))]
    for _ in range(steps):
        step = rng.normal(scale=np.sqrt(2 * t / steps), size=path[-1].shape)
        step -= path[-1] * (step * path[-1]).sum(axis=1, keepdims=True)
        length = np.linalg.norm(step, axis=1, keepdims=True)
        path.append(path[-1] * np.cos(length) + step / length * np.sin(length))
    return np.stack(path, axis=1)


def figure1(seed: int) -> Figure:
    figure = Figure(figsize=(7, 4.9))
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=[1, 1.15]).ravel()
    source, rng = np.array([0, np.sin(0.45), np.cos(0.45)]), np.random.default_rng(abs(seed))
    x, y = np.meshgrid(*[np.linspace(-1, 1, 300)] * 2)
    cosines = (y * source[1] + np.sqrt(np.maximum(1 - x**2 - y**2, 0)) * source[2]).clip(-1, 1)
    spheres = top.subplots(1, 3)
    for axes, t_star in zip(spheres, TIMES, strict=True):
        t = diffusion_time(3, t_star)
        image = axes.imshow(
            heat_kernel(cosines, 3, t), origin="lower", extent=(-1, 1, -1, 1), vmin=0, vmax=1, cmap="viridis"
        )
        image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
        for walk in random_walks(source, t, 4, rng):
            axes.plot(*np.where(walk[:, 2] > 0, walk[:, :2].T, np.nan), color="white", lw=0.45)
        axes.plot(*source[:2], "o", color="black", ms=2.5)
        axes.set_title(f"$t^*$ = {t_star:g}")
        axes.set_axis_off()
    top.colorbar(image, ax=spheres, shrink=0.8, label=r"$K^\mathrm{ext}$")

    angles, panels = np.linspace(0, np.pi, 200), bottom.subplots(1, 4, sharey=True)
    for axes, n in zip(panels, (None, 3, 100, 200), strict=True):
        for t, colour in TIMES.items():
            values = heat_kernel(np.cos(angles), n, diffusion_time(n, t)) if n else np.exp(-(angles**2) / (4 * t))
            axes.plot(angles, values, color=colour, label=f"{t:g}")
        axes.set(title=f"ext, n = {n}" if n else "prx, any n", xlabel="θ", xlim=(0, np.pi), ylim=(0, 1.03))
        axes.set_xticks(*ANGLE_TICKS)
    panels[0].set_ylabel("K")
    bottom.legend(
        *panels[0].get_legend_handles_labels(), title="$t$ for prx, $t^*$ for ext", ncols=3, loc="outside lower center"
    )
    for part, letter in ((top, "A"), (bottom, "B")):
        part.text(0.005, 0.99, letter, weight="bold", size=11, va="top")
    return figure


def parametrix() -> Figure:
    figure = Figure(figsize=(7, 4.6))
    *panels, last = figure.subplots(2, 2).ravel()
    angles = np.linspace(0, 0.97 * np.pi, 300)
    for axes, letter, n in zip(panels, "ABC", (3, 10, 100), strict=True):
        t = diffusion_time(n, 1.0)
        axes.plot(angles, heat_kernel(np.cos(angles), n, t), color="black", lw=2, label="exact")
        axes.plot(angles, np.exp(-(angles**2) / (4 * t)), color=GREY, ls=":", label="Gaussian factor (prx)")
        for order, (colour, dashes) in enumerate(((BLUE, "-"), (ORANGE, "--"), (GREEN, "-."))):
            values = expansion_of_order(order, angles, n - 1, t)
            left = np.logical_or.accumulate((values < -0.1) | (values > 1.5))
            values[1:][left[:-1]] = np.nan  # once off the plot, it stays off
            axes.plot(angles, values, color=colour, ls=dashes, lw=1.1, label=f"order {order}")
        axes.set(xlabel="θ", ylabel="K", xlim=(0, np.pi), ylim=(-0.1, 1.5))
        axes.set_title(f"{letter}   n = {n}, $t^*$ = 1", loc="left")
        axes.set_xticks(*ANGLE_TICKS)
    figure.legend(*panels[0].get_legend_handles_labels(), ncols=5, loc="outside upper center")
    t_stars = np.linspace(0.25, 2, 60)
    for n, colour in ((3, BLUE), (100, ORANGE), (10_000, GREEN)):
        last.semilogy(
            t_stars, [log_self_similarity(n, diffusion_time(n, s)) for s in t_stars], color=colour, label=f"n = {n:,}"
        )
    last.axhline(1, color=GREY, lw=0.6)
    last.set(xlabel="$t^*$", ylabel="log(G(1; t) × area)")
    last.set_title("D   self-similarity", loc="left")
    last.legend(loc="lower left")
    return figure
