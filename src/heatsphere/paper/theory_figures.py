"""The figures that need no data: Figure 1, and the parametrix against the exact kernel.

They have fixed margins, linear axes and plain labels, since a layout engine, log ticks and mathtext are slow to draw.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle

from heatsphere.kernels.parametrix import expansion_of_order, log_error
from heatsphere.kernels.series import diffusion_time, heat_kernel, log_self_similarity
from heatsphere.report.style import BLUE, GREEN, GREY, ORANGE, fixed_figure

TIMES = {0.5: BLUE, 1.0: ORANGE, 2.0: GREEN}
ORDERS = ((BLUE, "-"), (ORANGE, "--"), (GREEN, "-."))
ANGLE_TICKS = ([0, np.pi / 2, np.pi], ["0", "π/2", "π"])
CAPTIONS = {
    "figure1": "Figure 1. (A) The exact heat kernel (ext) between the black point and every other point of an ordinary "
    "sphere, for three diffusion times. The white lines are simulated random walks of the same duration. (B) How the "
    "parametrix kernel (prx) and the exact kernel fall with the angle between two samples of n features. The scaled "
    "time t* stands for the diffusion time t = t* log(n)/n.",
    "parametrix": "The parametrix expansion approximates the exact kernel by a Gaussian factor times a series, which "
    "is cut off here after the term of order 0, 1 or 2. The term u2 has our correction. (A to C) Each order against "
    "the exact kernel, for n features. Every curve is scaled to 1 at the angle 0. (D) The logarithm of the density "
    "of heat at its source, divided by the mean density over the sphere. That ratio is near e at t* = 1. "
    "(E to H) The error of each order in the kernel's logarithm, at a short time and at the paper's time, for few and "
    "for many features. At the grey line, the kernel is wrong by a factor of 2. A curve leaves the top where the "
    "expansion turns negative.",
}


def random_walks(start: np.ndarray, t: float, walks: int, rng: np.random.Generator, steps: int = 300) -> np.ndarray:
    """Return [walk, step, coordinate] of Brownian motion on the sphere, with variance 2 dt in each direction."""
    path = [np.tile(start, (walks, 1))]
    for _ in range(steps):
        step = rng.normal(scale=np.sqrt(2 * t / steps), size=path[-1].shape)
        step -= path[-1] * (step * path[-1]).sum(axis=1, keepdims=True)
        length = np.linalg.norm(step, axis=1, keepdims=True)
        path.append(path[-1] * np.cos(length) + step / length * np.sin(length))
    return np.stack(path, axis=1)


def figure1(seed: int) -> Figure:
    """Draw the exact kernel on the 2-sphere with random walks, and both kernels against the angle."""
    figure = fixed_figure(height=4.9)
    spheres = figure.subplots(
        1, 3, gridspec_kw={"left": 0.02, "right": 0.88, "bottom": 0.55, "top": 0.95, "wspace": 0.03}
    )
    rng = np.random.default_rng(abs(seed))
    for axes, t_star in zip(spheres, TIMES, strict=True):
        image = _draw_sphere(axes, diffusion_time(3, t_star), rng)
        axes.set_title(f"t* = {t_star:g}")
    figure.colorbar(image, cax=figure.add_axes((0.905, 0.59, 0.012, 0.32)), label="Exact kernel")

    margins = {"left": 0.075, "right": 0.985, "bottom": 0.185, "top": 0.475, "wspace": 0.12}
    panels = figure.subplots(1, 4, sharey=True, gridspec_kw=margins)
    angles = np.linspace(0, np.pi, 200)
    for axes, n in zip(panels, (None, 3, 100, 200), strict=True):
        for t, colour in TIMES.items():
            values = heat_kernel(np.cos(angles), n, diffusion_time(n, t)) if n else np.exp(-(angles**2) / (4 * t))
            axes.plot(angles, values, color=colour, label=f"{t:g}")
        axes.set_title(f"ext, n = {n}" if n else "prx, any n")
        axes.set(xlabel="Angle θ", xlim=(0, np.pi), ylim=(0, 1.03), yticks=[0, 0.5, 1])
        axes.set_xticks(*ANGLE_TICKS)
    panels[0].set_ylabel("Value of the kernel")
    figure.legend(
        *panels[0].get_legend_handles_labels(),
        title="Diffusion time: t for prx, and t* for ext",
        ncols=3,
        loc="lower center",
    )
    for height, letter in ((0.99, "A"), (0.52, "B")):
        figure.text(0.005, height, letter, size=12, va="top")
    return figure


def _draw_sphere(axes: Axes, t: float, rng: np.random.Generator) -> AxesImage:
    source = np.array([0, np.sin(0.45), np.cos(0.45)])
    pixels = np.linspace(-1, 1, 300)
    x, y = np.meshgrid(pixels, pixels)
    cosines = (y * source[1] + np.sqrt(np.maximum(1 - x**2 - y**2, 0)) * source[2]).clip(-1, 1)
    kernel = heat_kernel(cosines, 3, t)
    image = axes.imshow(kernel, origin="lower", extent=(-1, 1, -1, 1), vmin=0, vmax=1, interpolation="nearest")
    image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))
    for walk in random_walks(source, t, 4, rng):
        axes.plot(*np.where(walk[:, 2] > 0, walk[:, :2].T, np.nan), color="white", lw=0.45)
    axes.plot(*source[:2], "o", color="black", ms=2.5)
    axes.set_axis_off()
    return image


def parametrix() -> Figure:
    """Draw the orders 0 to 2 of the parametrix expansion against the exact kernel, and their errors."""
    figure = fixed_figure(height=4.5)
    margins = {"left": 0.08, "right": 0.975, "bottom": 0.095, "top": 0.87, "wspace": 0.5, "hspace": 0.5}
    top, bottom = figure.subplots(2, 4, gridspec_kw=margins)
    for axes, letter, n in zip(top[:3], "ABC", (3, 10, 100), strict=True):
        _draw_orders(axes, n, diffusion_time(n, 1.0))
        _set_title(axes, f"{letter}  n = {n}, t* = 1")
    top[0].set_ylabel("Value of the kernel")
    _draw_self_similarity(top[3])
    _set_title(top[3], "D  heat at the source")

    cases = (
        (3, 0.01, "E  n = 3, t = 0.01"),
        (3, diffusion_time(3, 1.0), "F  n = 3, t* = 1"),
        (1000, 1e-6, "G  n = 1,000, t = 1/n²"),
        (1000, diffusion_time(1000, 1.0), "H  n = 1,000, t* = 1"),
    )
    for axes, (n, t, title) in zip(bottom, cases, strict=True):
        _draw_log_errors(axes, n, t)
        _set_title(axes, title)
    bottom[0].set_ylabel("Error in log(kernel)")
    figure.legend(*top[0].get_legend_handles_labels(), ncols=5, loc="upper center")
    return figure


def _draw_orders(axes: Axes, n: int, t: float) -> None:
    angles = np.linspace(0, 0.97 * np.pi, 300)
    axes.plot(angles, heat_kernel(np.cos(angles), n, t), color="black", lw=2, label="exact")
    axes.plot(angles, np.exp(-(angles**2) / (4 * t)), color=GREY, ls=":", label="Gaussian factor (prx)")
    for order, (colour, dashes) in enumerate(ORDERS):
        values = expansion_of_order(order, angles, n - 1, t)
        has_left = np.logical_or.accumulate((values < -0.1) | (values > 1.5))
        values[1:][has_left[:-1]] = np.nan  # once off the plot, it stays off
        axes.plot(angles, values, color=colour, ls=dashes, lw=1.1, label=f"order {order}")
    axes.set(xlabel="Angle θ", xlim=(0, np.pi), ylim=(-0.1, 1.5), yticks=[0, 0.5, 1, 1.5])
    axes.set_xticks(*ANGLE_TICKS)


def _draw_log_errors(axes: Axes, n: int, t: float) -> None:
    angles = np.linspace(0, np.pi, 500)[1:-1]  # the error is 0 at one end and infinite at the other
    for order, (colour, dashes) in enumerate(ORDERS):
        errors = log_error(order, angles, n - 1, t).clip(1e-16, 1e16)  # so that an infinite one leaves the plot
        axes.plot(angles, np.log10(errors), color=colour, ls=dashes, lw=1.1)
    axes.axhline(np.log10(np.log(2)), color=GREY, lw=0.6)
    axes.set(xlabel="Angle θ", xlim=(0, np.pi), ylim=(-9, 4))
    axes.set_xticks(*ANGLE_TICKS)
    axes.set_yticks([-9, -6, -3, 0, 3], ["10⁻⁹", "10⁻⁶", "10⁻³", "1", "10³"])


def _draw_self_similarity(axes: Axes) -> None:
    t_stars = np.linspace(0.25, 2, 30)
    for n, shade in ((3, "0.7"), (100, "0.45"), (10_000, "black")):
        values = [log_self_similarity(n, diffusion_time(n, t_star)) for t_star in t_stars]
        axes.plot(t_stars, np.log10(values), color=shade, lw=1.1, label=f"n = {n:,}")
    axes.axhline(0, color=GREY, lw=0.6)
    axes.set(xlabel="Scaled time t*", xticks=[0.5, 1, 1.5, 2])
    axes.set_ylabel("log(density / mean density)", labelpad=0)
    axes.set_yticks([-4, -2, 0, 2], ["10⁻⁴", "10⁻²", "1", "10²"])
    axes.legend(loc="lower left", fontsize=7, handlelength=1, handletextpad=0.4, borderpad=0, labelspacing=0.2)


def _set_title(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", size=8.5)
