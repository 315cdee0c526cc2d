"""Which processes a figure shows, and the key that tells them apart."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from rmpp._support.wording import listed, shown
from rmpp.events import TimeScale
from rmpp.events.labels import find_label
from rmpp.plot.style import DISTINCT, colours
from rmpp.plot.ticks import literal, places, process_axis, process_noun

_MARKERS = "os^Dv*"
_LONGEST_INSIDE = 20  # characters; a legend with more goes beside the axes


@dataclass(frozen=True)
class Chosen:
    labels: list[Any]
    index: list[int]  # among all the processes
    colours: list[str]
    noun: str

    @classmethod
    def of(cls, source: Any, processes: Any, scale: TimeScale | None) -> "Chosen":
        palette = colours(source)
        known, position = list(palette), {label: i for i, label in enumerate(palette)}
        if processes is None:
            processes = known
        elif find_label(position, processes) is not None:
            processes = [processes]
        elif getattr(getattr(processes, "dtype", None), "kind", "") == "M":
            processes = list(np.atleast_1d(processes))
        elif hasattr(processes, "tolist") or hasattr(processes, "to_numpy"):
            processes = np.atleast_1d(np.asarray(processes)).tolist()
        elif isinstance(processes, str) or not np.iterable(processes):
            processes = [processes]
        index = []
        for label in processes:
            if (found := find_label(position, label)) is None:
                raise ValueError(
                    f"There is no process {shown(label)}. processes= takes labels from "
                    f"{listed(known, most=5)}."
                )
            index.append(position[found])
        if not index:
            raise ValueError("There are no processes to draw. Name at least one.")
        index = list(dict.fromkeys(index))
        labels = [known[i] for i in index]
        return cls(labels, index, [palette[label] for label in labels], process_noun(scale, known))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def few(self) -> bool:
        return len(self) <= len(DISTINCT)

    @property
    def named(self) -> bool:
        """Whether the labels are names, which unlike years or days cannot be counted off."""
        return isinstance(self.labels[0], str) and self.noun == "Process"

    def titles(self, width: int) -> list[str]:
        prefix = "Process " if self.noun == "Process" and not self.named else ""
        return [literal(f"{prefix}{label}", width) for label in self.labels]

    def label_size(self) -> tuple[float, float]:
        """Roughly the width and height of the largest label, in inches."""
        lines = [literal(label).split("\n") for label in self.labels]
        return 0.065 * max(len(line) for each in lines for line in each), 0.14 * max(
            map(len, lines)
        )

    def draw(self, ax: Axes, x: np.ndarray, means: np.ndarray, bands: np.ndarray | None) -> None:
        """A curve for each process, and its band. The more there are, the lighter they get."""
        count = len(self)
        width = float(np.clip(3.4 * count**-0.36, 0.45, 1.4))
        for i, (label, colour) in enumerate(zip(self.labels, self.colours, strict=True)):
            if bands is not None:
                alpha = float(np.clip(0.9 / count, 0.012, 0.2))
                ax.fill_between(x, *bands[:, i], color=colour, alpha=alpha, linewidth=0)
            (line,) = ax.plot(x, means[i], color=colour, linewidth=width, gid=str(label))
            if not self.few:  # interleaved, or the last colours would bury the first
                line.set_zorder(2 + 0.4 * (i * 0.618 % 1))
            if self.few:
                line.set_label(literal(label))
                if count > 1 and colour not in DISTINCT:  # neighbours in the palette look alike
                    every = (0.03 + 0.15 * i / count, 0.15)
                    line.set(marker=_MARKERS[i], markersize=3.5, markevery=every)

    def key_width(self) -> float:
        """Roughly the inches that the key takes beside the axes."""
        width = self.label_size()[0]
        return 0 if self.few and width <= 0.065 * _LONGEST_INSIDE else 0.5 + width

    def key(self, ax: Axes) -> None:
        """A legend for a few processes, or a colour bar for many."""
        for earlier in [child for child in ax.child_axes if child.get_label() == "key"]:
            earlier.remove()
        if not self.few:
            bar = ax.inset_axes((1.03, 0, 0.025, 1), label="key")
            at = places(self.labels)
            edges = np.r_[at[0] - 0.5, (at[1:] + at[:-1]) / 2, at[-1] + 0.5]
            bar.pcolormesh([0, 1], edges, to_rgba_array(self.colours)[:, None])
            bar.set(xticks=[], ylim=(edges[-1], edges[0]), ylabel=self.noun)
            bar.yaxis.tick_right()
            bar.yaxis.set_label_position("right")
            bar.spines[:].set_visible(False)
            process_axis(bar.yaxis, self.labels, most=30 if self.named else 12)
        legend(ax, title=self.noun if self.few and not isinstance(self.labels[0], str) else None)


def fit_in_panels(labels: list[Any], most: int, nouns: str) -> list[Any]:
    if len(labels) > most:
        raise ValueError(
            f"Panels for {len(labels)} {nouns} would be too small to read. Pass at most {most} "
            f"labels, as in {nouns}=[{listed(labels[:3])}]."
        )
    return labels


def legend(ax: Axes, title: str | None = None, **settings: Any) -> None:
    """List the labelled lines, and ours even if their labels start with an underscore."""
    lines = [
        line
        for line in ax.lines
        if not str(line.get_label()).startswith("_") or line.get_label() == literal(line.get_gid())
    ]
    if not lines:
        return
    texts = [str(line.get_label()) for line in lines]
    if max(map(len, texts)) > _LONGEST_INSIDE:
        settings = {"loc": "upper left", "bbox_to_anchor": (1, 1), **settings}
    made = ax.legend(lines, ["-"] * len(lines), title=title, frameon=False, **settings)
    made.set_alignment("left")
    for entry, text in zip(made.get_texts(), texts, strict=True):
        entry.set_text(text)
