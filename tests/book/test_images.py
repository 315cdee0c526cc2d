import matplotlib.pyplot as plt
import numpy as np
from PIL import Image

from images import with_palette


def test_a_palette_keeps_flat_areas_exact_and_the_rest_close():
    pixels = np.full((60, 400, 4), 255, np.uint8)
    pixels[:20] = plt.cm.viridis(np.linspace(0, 1, 400), bytes=True)
    pixels[20:30, :, :3] = np.linspace(0, 250, 400)[:, np.newaxis]
    pixels[30:40, :, :3] = 222, 221, 220
    stored = np.asarray(with_palette(Image.fromarray(pixels)).convert("RGBA"), int)
    assert (stored[30:] == pixels[30:]).all()
    assert abs(stored - pixels).max() <= 4
