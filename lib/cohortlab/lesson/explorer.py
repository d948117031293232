"""Sliders in JupyterLab, and a still picture everywhere else."""

import base64
import inspect
import os
from collections.abc import Callable, Sequence
from typing import Any

from IPython.display import HTML, display
from matplotlib.figure import Figure

from cohortlab.methods.core.missing import Missing, first_missing
from cohortlab.plots import style

from .prose import say
from .report import Inputs, describe_inputs, source_line


def explore(draw: Callable[..., Figure], inputs: Inputs, **choices: Sequence[Any]) -> None:
    """Redraw a figure as sliders move.

    Each keyword names an argument of `draw` and lists the values of its slider, which starts at
    the value nearest to that argument's default. A headless run shows that first picture, and also
    draws both ends of each slider, so that a fault in `draw` fails the run.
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
        show_still(draw, picture, first, options)
    else:
        display(_controls(lambda **values: picture(draw(**values)), picture(first), options, start))


def show_still(
    draw: Callable[..., Figure],
    picture: Callable[[Figure], bytes],
    figure: Figure,
    options: dict[str, list[Any]],
) -> None:
    first = picture(figure)
    for end in (0, -1):
        draw(**{name: values[end] for name, values in options.items()})
    alt = (inspect.getdoc(draw) or "Explorer").splitlines()[0]
    display({"image/png": base64.b64encode(first).decode(), "text/plain": alt}, raw=True)
    names = ", ".join(f"<code>{name}</code>" for name in options)
    display(HTML(f'<p class="caption">In JupyterLab, sliders set {names}.</p>'))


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
            options=[(f"{v:zg}" if isinstance(v, float) else str(v), v) for v in values],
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
