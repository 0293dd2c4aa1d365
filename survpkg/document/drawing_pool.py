"""Drawing many figures in every format, in several processes."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module

from survpkg.document.drawing import Image
from survpkg.document.fonts import small_font

# A forked process starts with what its parent has imported. Only on Linux is it safe to fork.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
DRAWING_MODULES = (
    "matplotlib.figure",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_svg",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
)


def draw_all(images: Sequence[Image], cores: int) -> list[dict[str, bytes]]:
    """The result of `Image.files` for each image, drawn by at most `cores` processes."""
    if (processes := min(cores, len(images))) <= 1:
        return [image.files() for image in images]
    small_font()
    if START_METHOD == "fork":
        for module in DRAWING_MODULES:
            import_module(module)
    with ProcessPoolExecutor(processes, multiprocessing.get_context(START_METHOD), _follow_parent) as pool:
        # The largest go first, so that no process is left with a slow figure at the end.
        by_size = sorted(images, key=lambda image: -image.width * image.height)
        files = dict(zip(by_size, pool.map(Image.files, by_size), strict=True))
    return [files[image] for image in images]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent of this drawing process, and end as soon as the parent is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # the pool ends its processes by it, if one of them dies
    threading.Thread(target=_exit_after_parent, daemon=True).start()


def _exit_after_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
