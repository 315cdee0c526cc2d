"""Store a notebook's figures with a palette, which pays for their doubled resolution."""

import base64
import io

import numpy as np
from nbformat import NotebookNode
from PIL import Image

EXACT, SPREAD = 96, 160  # colours of the palette


def shrink(cell: NotebookNode) -> None:
    for output in cell.get("outputs", []):
        if "image/png" in output.get("data", {}):
            image = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
            white = Image.new("RGBA", image.size, "white")
            buffer = io.BytesIO()
            with_palette(Image.alpha_composite(white, image.convert("RGBA"))).save(buffer, "png")
            output.data["image/png"] = base64.b64encode(buffer.getvalue()).decode()


def with_palette(opaque: Image.Image) -> Image.Image:
    """The commonest colours stay exact, so that flat areas keep their tint."""
    # A figure is mostly runs of one colour, so it is quicker to work on the runs.
    pixels = np.asarray(opaque).view(np.uint32).ravel()
    starts = np.flatnonzero(np.append(True, pixels[1:] != pixels[:-1]))
    lengths = np.diff(starts, append=pixels.size)
    codes, where = np.unique(pixels[starts], return_inverse=True)
    colours = codes.view(np.uint8).reshape(-1, 4)[:, :3]
    commonest = np.argsort(-np.bincount(where, lengths), kind="stable")[:EXACT]
    palette, nearest = _cover(colours, commonest)
    result = Image.fromarray(np.repeat(nearest[where], lengths).reshape(opaque.height, -1))
    result.putpalette(colours[palette].tobytes())
    return result


def _cover(colours: np.ndarray, first: np.ndarray) -> tuple[list[int], np.ndarray]:
    """After the first colours, keep adding the one that is furthest from all those chosen."""
    channels = np.ascontiguousarray(colours.T, np.int32)
    distance, nearest = np.full(len(colours), 2**30), np.zeros(len(colours), np.uint8)
    palette: list[int] = []
    for place in range(min(EXACT + SPREAD, len(colours))):
        palette.append(first[place] if place < len(first) else distance.argmax())
        to_new = ((channels - channels[:, palette[-1], None]) ** 2).sum(axis=0, dtype=np.int32)
        nearest[to_new < distance] = place
        np.minimum(distance, to_new, out=distance)
    return palette, nearest
