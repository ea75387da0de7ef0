"""Countries' outlines and positions by M49 code, on the Equal Earth projection."""

import json
import tomllib
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.path import Path as Polygon

#: The map's size in its own units, in which every corner is a whole number.
WIDTH, HEIGHT = 2000, 890
#: With this meridian in the middle, the map's edge cuts no country in two.
MIDDLE = 11
#: A country of fewer square units than this gets a dot, of this radius.
SMALL, RADIUS = 45, 7
ANTARCTICA = 10
#: The coefficients of Savric, Patterson and Jenny (2018), as a polynomial.
_NORTHING = np.polynomial.Polynomial([0, 1.340264, 0, -0.081106, 0, 0, 0, 0.000893, 0, 0.003796])
_UNITS_PER_RADIAN, _ORIGIN = 375, (WIDTH / 2 - 10, 500)
_PLACES = tomllib.loads(Path(__file__).with_name("places.toml").read_text(encoding="utf-8"))


def is_known(code: int) -> bool:
    """Whether the map has a place for an area."""
    return code in _rings() or code in _points()


@cache
def paths() -> dict[int, str]:
    """Each country's outline, as the ``d`` of an SVG path."""
    return {code: "".join(map(_path, rings)) for code, rings in _rings().items()}


def dots(codes: Collection[int]) -> dict[int, tuple[int, int]]:
    """Where to mark the areas that are too small to see. Dots that overlap are pushed apart."""
    small = [code for code in codes if code in _points()]
    at = np.array([_points()[code] for code in small]).reshape(-1, 2)
    at += 0.01 * np.arange(len(small))[:, None]  # or two on one spot would stay there
    for _ in range(100):
        apart = at[:, None] - at
        distance = np.maximum(np.linalg.norm(apart, axis=-1, keepdims=True), 1e-9)
        at += (apart / distance * np.maximum(2 * RADIUS - distance, 0) / 2).sum(axis=1)
    return {code: (round(x), round(y)) for code, (x, y) in zip(small, at, strict=True)}


def projected(degrees: np.ndarray) -> np.ndarray:
    """Neighbouring positions (corner, longitude and latitude) in the map's units, y downwards."""
    east = np.unwrap(degrees[:, 0] - MIDDLE, period=360)
    east = np.radians(east - 360 * np.round(east.mean() / 360))
    angle = np.arcsin(np.sqrt(3) / 2 * np.sin(np.radians(degrees[:, 1])))
    x = 2 / np.sqrt(3) * east * np.cos(angle) / _NORTHING.deriv()(angle)
    return _ORIGIN + _UNITS_PER_RADIAN * np.column_stack([x, -_NORTHING(angle)])


@cache
def _rings() -> dict[int, list[np.ndarray]]:
    """Each country's closed outlines (corner, x and y), in the map's units.

    A piece that ``places.toml`` lists, such as French Guiana, goes by a code of its own.
    """
    rings: dict[int, list[np.ndarray]] = {}
    for code, ring in _read():
        holds = Polygon(ring).contains_point
        within = (int(piece) for piece, at in _PLACES["pieces"].items() if holds(at))
        if code != ANTARCTICA:
            rings.setdefault(next(within, code), []).append(projected(ring))
    return rings


@cache
def _points() -> dict[int, np.ndarray]:
    """Where each area that needs a dot lies, in the map's units."""
    listed = {int(code): projected(np.array([at]))[0] for code, at in _PLACES["points"].items()}
    largest = {code: max(rings, key=_size) for code, rings in _rings().items()}
    return listed | {code: r.mean(axis=0) for code, r in largest.items() if _size(r) < SMALL}


def _read() -> Iterator[tuple[int, np.ndarray]]:
    """Each ring of the TopoJSON file in degrees, with its country."""
    topology = json.loads(Path(__file__).with_name("110m.json").read_bytes())
    scale, origin = (topology["transform"][name] for name in ("scale", "translate"))
    arcs = [np.cumsum(steps, axis=0) * scale + origin for steps in topology["arcs"]]
    for country in topology["objects"]["countries"]["geometries"]:
        code = _PLACES["codes"].get(country["properties"]["name"]) or int(country["id"])
        polygons = country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]
        for ring in (ring for polygon in polygons for ring in polygon):
            yield code, np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in ring])


def _size(ring: np.ndarray) -> float:
    """The surface inside a closed outline, by the shoelace formula."""
    x, y = ring.T
    return abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _path(ring: np.ndarray) -> str:
    steps = np.diff(ring.round().astype(int), axis=0, prepend=0)
    start, *rest = (f"{x},{y}" for x, y in steps[steps.any(axis=1)])
    return f"M{start}l{' '.join(rest)}z" if rest else ""
