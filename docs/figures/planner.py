"""Draws planner.png."""

from pathlib import Path

from matplotlib.figure import Figure

BLUE, ORANGE = "#0072B2", "#D55E00"
figure = Figure(figsize=(9, 3.6), layout="constrained")
ax = figure.subplots()
ax.axhspan(2.5, 4.5, color="0.93")
for y, name in ((3.5, "QPU A"), (1, "QPU B")):
    ax.text(-1.4, y, name, va="center", weight="bold")
for y, name, end in ((4, "a", 11), (3, "b", 6.6), (1, "c", 11), (0, "d", 11)):
    ax.plot([0, end], [y, y], color="black", lw=1)
    ax.text(-0.3, y, name, va="center", ha="center")

ax.plot([1.8, 1.8, 6.6], [3, 2, 2], color=BLUE, ls="--", lw=1.6)
ax.plot([6.6, 11], [2, 2], color="black", lw=1)
ax.text(1.7, 2.2, "copy: one pair", color=BLUE, ha="right")
ax.annotate("", (6.6, 2.05), (6.6, 3), arrowprops={"arrowstyle": "->", "color": ORANGE, "lw": 1.6})
ax.text(6.75, 2.75, "the run ends on the copy:\na teleport, with no more pairs", color=ORANGE)
ax.plot([0.4, 6.4], [3, 3], color=BLUE, lw=9, alpha=0.2, solid_capstyle="butt")
ax.text(3.9, 3.3, "one run of b: every block keeps its Z axis", color=BLUE, ha="center")

for x, top, bottom in ((0.9, 4, 3), (2.7, 2, 1), (4.3, 2, 0), (5.7, 2, 1), (8.6, 2, 1), (10, 2, 0)):
    ax.plot([x, x], [top, bottom], "o-", color="black", lw=1.3, ms=7)
for x, y, name in ((3.5, 2, "T"), (3.5, 1, "H"), (7.6, 2, "H"), (9.3, 2, "H")):
    ax.text(x, y, name, ha="center", va="center", bbox={"fc": "white", "ec": "black"})
ax.set(
    xlim=(-1.6, 11.2), ylim=(-0.5, 4.5), title="Five gates that would cross the link, for one pair"
)
ax.set_axis_off()
figure.savefig(Path(__file__).with_suffix(".png"), dpi=90)
