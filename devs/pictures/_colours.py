"""The colours that a diagram, its DOT source and a timeline have in common."""

from devs.pictures.outline import Box

INK, FAINT, LINE, FRAME = "#1f2933", "#5f6c7b", "#4a6785", "#9fb0c3"


def head_colour(box: Box) -> str:
    """Grey for a closed coupled model, blue for one atomic model, and green for an array."""
    return "#e3e8ee" if box.hidden else "#d9e8fa" if box.count == 1 else "#d8f0df"
