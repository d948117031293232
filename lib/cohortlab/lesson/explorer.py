"""Sliders in JupyterLab, and precomputed frames for the site."""

import base64
import inspect
import os
from collections.abc import Callable, Sequence
from math import ceil
from typing import Any

from IPython.display import HTML, display
from matplotlib.figure import Figure

from cohortlab.methods.core.missing import Missing, first_missing
from cohortlab.plots import style
from cohortlab.plots.curves import curves

from .prose import say
from .report import Inputs, describe_inputs, source_line

_FRAMES = 12  # About the most for one slider on the site


def explore(draw: Callable[..., Figure], inputs: Inputs, **choices: Sequence[Any]) -> None:
    """Redraw a figure as sliders move.

    Each keyword names an argument of `draw` and lists the values of its slider, which starts at
    the value nearest to that argument's default. A headless run shows that first picture. It also
    draws along each slider, which lets the site move a line chart with no kernel.
    """
    if (lacking := first_missing(*choices.values())) is not None:
        return say(f"**The sliders are left out.** They need {lacking.needs}.")
    about = describe_inputs(inputs)
    options = {
        name: [getattr(v, "item", lambda v=v: v)() for v in vs] for name, vs in choices.items()
    }
    arguments = inspect.signature(draw).parameters
    start = {name: _nearest(values, arguments[name].default) for name, values in options.items()}

    def picture(figure: Figure) -> bytes:
        return style.preview(figure, source_line(about), simulated=about["status"] == "simulated")

    first = draw(**start)
    if isinstance(first, Missing):
        say(f"**The sliders are left out.** They need {first.needs}.")
    elif "COHORTLAB_OUT" in os.environ:
        sliders = {"options": options, "start": start, "source": source_line(about)}
        show_still(draw, picture, first, sliders)
    else:
        display(_controls(lambda **values: picture(draw(**values)), picture(first), options, start))


def show_still(
    draw: Callable[..., Figure],
    picture: Callable[[Figure], bytes],
    figure: Figure,
    sliders: dict[str, Any],
) -> None:
    """Show the first picture, with the frames from which the site makes sliders."""
    frames = _frames(draw, figure, sliders["options"], sliders["start"])
    alt = (inspect.getdoc(draw) or "Explorer").splitlines()[0]
    data = {"image/png": base64.b64encode(picture(figure)).decode(), "text/plain": alt}
    kept = {"cohortlab-frames": {"sliders": frames, "source": sliders["source"]}} if frames else {}
    display(data, raw=True, metadata=kept)
    if not frames:
        names = ", ".join(f"<code>{name}</code>" for name in sliders["options"])
        display(HTML(f'<p class="caption">In JupyterLab, sliders set {names}.</p>'))


def _frames(
    draw: Callable[..., Figure], first: Figure, options: dict[str, list[Any]], start: dict[str, Any]
) -> list[dict[str, Any]]:
    """For each slider, the chart at some of its values with the others at their start."""
    if (opening := curves(first)) is None:
        for end in (0, -1):
            draw(**{name: values[end] for name, values in options.items()})
        return []
    sliders = []
    for name, values in options.items():
        step, at = ceil(len(values) / _FRAMES), values.index(start[name])
        frames = {}
        for i in sorted({0, *range(at % step, len(values), step), len(values) - 1}):
            figure = first if i == at else draw(**start | {name: values[i]})
            if not isinstance(figure, Missing) and (
                frame := opening if i == at else curves(figure)
            ):
                frames[i] = frame
        sliders.append(
            {
                "name": name.replace("_", " "),
                "values": [_worded(values[i]) for i in frames],
                "start": list(frames).index(at),
                "frames": list(frames.values()),
            }
        )
    return sliders


def _worded(value: Any) -> str:
    return f"{value:zg}" if isinstance(value, float) else str(value)


def _nearest(values: list[Any], default: Any) -> Any:
    if isinstance(default, int | float) and not isinstance(default, bool):
        return min(values, key=lambda value: abs(value - default))
    return default if default in values else values[0]


def _controls(
    picture: Callable[..., bytes],
    first: bytes,
    options: dict[str, list[Any]],
    start: dict[str, Any],
) -> Any:
    import ipywidgets

    sliders = {
        name: ipywidgets.SelectionSlider(
            options=[(_worded(v), v) for v in values],
            value=start[name],
            description=name.replace("_", " "),
            continuous_update=False,
            style={"description_width": "11em"},
            layout={"width": "32em"},
        )
        for name, values in options.items()
    }
    image, errors = ipywidgets.Image(value=first, format="png"), ipywidgets.Output()

    @errors.capture(clear_output=True)  # Otherwise a fault would show only in Lab's log.
    def redraw(_change: Any) -> None:
        image.value = picture(**{name: slider.value for name, slider in sliders.items()})

    for slider in sliders.values():
        slider.observe(redraw, names="value")
    return ipywidgets.VBox([*sliders.values(), ipywidgets.Box([image]), errors])
