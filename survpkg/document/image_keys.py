"""The key of a figure: a hash of everything that reaches its drawing, so equal keys give equal files."""

import hashlib
import io
import pickle
from typing import Any

import matplotlib
import numpy as np
import pandas as pd

from survpkg.basics.fingerprint import fingerprint
from survpkg.document.drawing import Image
from survpkg.document.fonts import families


def key_of(image: Image) -> str:
    """A hash of what an image shows, and of the code, the fonts and the settings that draw it."""
    # A user's matplotlibrc changes the figures too. Asking for the backend would import pyplot.
    settings = {name: matplotlib.rcParams[name] for name in matplotlib.rcParams if name != "backend"}
    tools = (fingerprint("survpkg"), matplotlib.__version__, families(), repr(settings))
    pickler = _ByValue(pickled := io.BytesIO(), protocol=5)
    pickler.fast = True  # no memo, which would tell one object used twice from two equal objects
    pickler.dump((image.draw, image.width, image.height, tools))
    return hashlib.sha256(pickled.getvalue()).hexdigest()[:32]


class _ByValue(pickle.Pickler):
    """A pickler that writes the values of a table or an array, and not how they are laid out in memory."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, pd.DataFrame):
            return list, (list(value.items()),)
        if isinstance(value, pd.Series):
            return list, ([str(value.dtype), value.index.tolist(), value.tolist()],)
        if isinstance(value, np.ndarray):
            values = value.tolist() if value.dtype.hasobject else value.tobytes()
            return list, ([value.dtype.str, value.shape, values],)
        return NotImplemented
