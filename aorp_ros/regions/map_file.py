"""A Nav2 map's YAML file and image, read by the rules of Nav2's map_server."""

import warnings
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from aorp_ros.arrays import Floats
from aorp_ros.errors import AorpError, RegionError
from aorp_ros.regions.occupancy import FREE, MAX_CELLS, OCCUPIED, UNKNOWN, OccupancyMap
from aorp_ros.scenario.section import Number
from aorp_ros.scenario.yaml_file import read_yaml

OPAQUE = 255


class MapDescription(BaseModel):
    """The keys that map_server reads. Like it, this ignores any others."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    image: str = Field(min_length=1)
    resolution: Number = Field(gt=0)
    origin: tuple[Number, Number, Number]
    negate: bool
    occupied_thresh: Number = Field(ge=0, le=1)
    free_thresh: Number = Field(ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @field_validator("mode", mode="before")
    @classmethod
    def _in_any_case(cls, mode: Any) -> Any:
        return mode.lower() if isinstance(mode, str) else mode


def read_map(path: str | Path) -> OccupancyMap:
    path = Path(path)
    description = _read_description(path)
    shade, alpha = _read_image(path, path.parent / Path(description.image).expanduser())
    cells = _occupancy(description, shade, alpha)[::-1]
    return OccupancyMap(cells, description.resolution, description.origin)


def _read_description(path: Path) -> MapDescription:
    remedy = "workspace.map must name a YAML file such as Nav2's map_saver writes."
    try:
        document = read_yaml(path)
    except AorpError as error:
        raise RegionError(f"{error} ({remedy})") from error
    if not isinstance(document, dict):
        raise RegionError(f"{path}: holds no keys such as image and resolution. {remedy}")
    try:
        return MapDescription.model_validate(document)
    except ValidationError as error:
        problems = (f"{'.'.join(map(str, e['loc']))}: {e['msg']}" for e in error.errors())
        raise RegionError(f"{path}: {'; '.join(problems)}. {remedy}") from error


def _read_image(description: Path, path: Path) -> tuple[Floats, NDArray[np.uint8] | None]:
    """Brightness from 0 to 1, and opacity if the image has any."""
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path)
        with image:
            if image.width * image.height > MAX_CELLS:
                raise ValueError(f"{image.width} by {image.height} pixels are too many")
            if image.mode.startswith("I"):
                return np.asarray(image) / 65535, None
            has_alpha = "A" in image.mode or "transparency" in image.info
            pixels = np.asarray(image.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise RegionError(
            f"{description}: image: cannot read {path} ({getattr(error, 'strerror', 0) or error}). "
            f"Name a whole PGM, PNG or BMP file of at most {MAX_CELLS:,} pixels, "
            "relative to the YAML file."
        ) from error
    return pixels[..., :3].mean(axis=2) / 255, pixels[..., 3] if has_alpha else None


def _occupancy(
    description: MapDescription, shade: Floats, alpha: NDArray[np.uint8] | None
) -> NDArray[np.int8]:
    if description.mode == "raw":
        percent = np.round(shade * 255)
        return np.where(percent <= OCCUPIED, percent, UNKNOWN).astype(np.int8)
    if description.mode == "trinary" and alpha is not None:
        shade = (3 * shade + alpha / OPAQUE) / 4
    darkness = shade if description.negate else 1 - shade
    low, high = description.free_thresh, description.occupied_thresh
    cells = np.full(shade.shape, UNKNOWN, dtype=np.int8)
    if description.mode == "scale":
        cells[:] = np.rint(np.clip((darkness - low) / max(high - low, 1e-9), 0, 1) * OCCUPIED)
    cells[darkness < low] = FREE
    cells[darkness > high] = OCCUPIED
    if description.mode == "scale" and alpha is not None:
        cells[alpha != OPAQUE] = UNKNOWN
    return cells
