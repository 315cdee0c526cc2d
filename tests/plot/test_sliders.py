import base64
import io
import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from rmpp.plot.sliders import slider


def bars(values, **options):
    """A black bar that covers the given share of a white picture."""
    figure = plt.figure(figsize=(2, 1))
    ax = figure.add_axes((0, 0, 1, 1), xlim=(0, 1))
    ax.set_axis_off()
    return slider(figure, lambda end: ax.axvspan(0, end, color="k"), values, **options).html


def test_each_frame_shows_its_own_value_alone():
    before = plt.get_fignums()
    page = bars([0.8, 0.2, 0.5], label="Share", start=0.5, template="{:.0%}")
    frames = re.findall(r'data-value="(.+?)".*?display:(\w+)" src="[^,]+,(.+?)"', page)
    names, displays, codes = zip(*frames, strict=True)
    pictures = [Image.open(io.BytesIO(base64.b64decode(code))).convert("L") for code in codes]
    white = [np.mean(np.asarray(picture) == 255) for picture in pictures]
    assert white == pytest.approx([0.2, 0.8, 0.5], abs=0.02)
    assert names == ("80%", "20%", "50%")
    assert displays == ("none", "none", "inline")
    assert plt.get_fignums() == before


def test_text_stays_text():
    page = bars([0.1, 0.2], label='<i>"a"', template="<i>{}")
    assert "<i>" not in page
    assert "&lt;i&gt;&quot;a&quot;" in page


@pytest.mark.parametrize(
    ("values", "start", "message"),
    [
        ([1], None, "from 2 to 100"),
        (range(10**15), None, "from 2 to 100"),
        ([1, 2], 3, "one of the values"),
    ],
)
def test_bad_values_are_refused(values, start, message):
    with pytest.raises(ValueError, match=message):
        bars(values, label="Share", start=start)
    plt.close()
