"""A film as one HTML file: its data, style and scripts inlined, so that it opens offline."""

import json
import re
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from analysis.animation.differences import contrast_data
from analysis.animation.map_data import map_look
from analysis.animation.packing import Packer
from analysis.animation.page_data import scene_data
from analysis.animation.scene import TRAIL_MIN, Film
from analysis.plots import style
from analysis.plots.layout import SCHEMATIC_NOTE

WEB = Path(__file__).parent / "web"
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./(.+)";\n', re.MULTILINE)


def write_webpage(film: Film, path: Path, *, seconds: float | None) -> None:
    packer = Packer()
    data = {
        "start": film.start_min,
        "end": film.end_min,
        "opening": _opening_min(film),
        "speed": float(f"{(film.end_min - film.start_min) / seconds:.2g}") if seconds else None,
        "look": map_look() | {"trail": TRAIL_MIN},
        "scenes": [scene_data(scene, film.scenes[0], packer) for scene in film.scenes],
        "contrast": contrast_data(film.scenes[0], film.scenes[1], packer) if len(film.scenes) > 1 else None,
    }
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(WEB), autoescape=True, trim_blocks=True)
    html = templates.get_template("page.html").render(
        film=film,
        shows=film.kinds,
        style=style,
        schematic=SCHEMATIC_NOTE if film.scenes[0].layout.schematic else "",
        data=_script_safe(packer.parcel(data)),
        css=Markup("".join((WEB / name).read_text(encoding="utf-8") for name in ("map.css", "page.css"))),
        script=Markup(_joined("player.js", set())),
    )
    path.write_text(html, encoding="utf-8", errors="replace", newline="\n")


def _joined(module: str, seen: set[str]) -> str:
    """A module after those that it imports, as one script: a page that is opened from a disk cannot load modules."""
    if module in seen:
        return ""
    seen.add(module)
    text = (WEB / module).read_text(encoding="utf-8")
    imported = "".join(_joined(name, seen) for name in _IMPORT.findall(text))
    return imported + re.sub(r"^export ", "", _IMPORT.sub("", text), flags=re.MULTILINE)


def _opening_min(film: Film) -> float:
    """The page opens just before the first truck leaves, which may be hours after the first car."""
    departures_min = [track[0, 0] for scene in film.scenes for track in scene.tracks.values()]
    return float(max(film.start_min, np.floor(min(departures_min, default=film.start_min)) - 2))


def _script_safe(data: dict[str, Any]) -> Markup:
    """JSON that no name can break out of: it holds no `<`."""
    return Markup(json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"))
