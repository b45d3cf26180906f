"""Adding models and shapes to an SDF world. Lengths are in metres."""

import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement

from aorp_ros.arrays import Floats

Colour = tuple[float, ...]


def add_model(world: Element, name: str, x: float, y: float, z: float, yaw: float = 0) -> Element:
    """Add a static model, with `name` made valid and unique, and return its one link."""
    name = re.sub(r"[^\w-]", "_", name)
    taken = {model.get("name") for model in world}
    while name in taken:
        name += "_"
    model = SubElement(world, "model", name=name)
    SubElement(model, "static").text = "true"
    add_numbers(model, pose=[x, y, z, 0, 0, yaw])
    return SubElement(model, "link", name="link")


def add_visual(link: Element, colour: Colour, x: float = 0, y: float = 0, z: float = 0) -> Element:
    """Add something to look at, and return its empty geometry."""
    visual = SubElement(link, "visual", name=f"shape_{len(link)}")
    add_numbers(visual, pose=[x, y, z, 0, 0, 0])
    SubElement(visual, "cast_shadows").text = "false"
    add_numbers(SubElement(visual, "material"), ambient=colour, diffuse=colour)
    return SubElement(visual, "geometry")


def add_prism(geometry: Element, rings: Iterable[Floats], height: float) -> None:
    """Raise the outlines (k, 2) to `height`. One that lies inside another is a hole."""
    for ring in rings:
        outline = SubElement(geometry, "polyline")
        for corner in [*ring, ring[0]]:
            add_numbers(outline, point=corner)
        add_numbers(outline, height=[height])


def make_solid(link: Element) -> None:
    """Let the robot hit all that is drawn on `link`."""
    for visual in link.findall("visual"):
        collision = SubElement(link, "collision", name=f"solid_{visual.get('name')}")
        collision.extend(part for part in visual if part.tag in ("pose", "geometry"))


def add_numbers(parent: Element, **children: Iterable[float]) -> None:
    """Add an element of each name, which holds those numbers."""
    for tag, numbers in children.items():
        SubElement(parent, tag).text = words(*numbers)


def words(*numbers: float) -> str:
    """The numbers as SDF writes them."""
    return " ".join(f"{number:.10g}" for number in numbers)
