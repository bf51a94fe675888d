"""Pictures of models and runs: a diagram, a timeline, and a replay in one HTML file."""

from devs._aliases import keep_old_names
from devs.pictures.diagram import Diagram
from devs.pictures.outline import PictureError
from devs.pictures.page import replay_page, web_file
from devs.pictures.replay import ReplayTracer
from devs.pictures.timeline import Timeline

__all__ = ["Diagram", "PictureError", "ReplayTracer", "Timeline", "replay_page", "web_file"]

keep_old_names(__name__)
