#!/usr/bin/env python3
"""Run `quietwalk bench`, then the same problems by plain Walk on Spheres on the fcpw wheel.

    pip install numpy fcpw
    benches/peer.py [--quietwalk BINARY] [SCENES AND FLAGS OF quietwalk bench]

The peer is charged for its closest-point queries alone, on all cores: not for loading, building
its BVH, or anything that Python does. quietwalk is charged for everything. The last column checks
that both solved the same problem: it is near 1 when they agree within their error bars.
"""

import ast
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from importlib.metadata import version
from typing import Any

import exported
import fcpw
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Walks in flight at once: enough that the wheel's threads are always busy.
BATCH = 60_000


def smoothstep(low: Array, high: Array, x: Array) -> Array:
    t = np.clip((x - low) / (high - low), 0, 1)
    return t * t * (3 - 2 * t)


SAME_NAME = "sin cos tan sinh cosh tanh exp log sqrt abs sign floor ceil mod"
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in SAME_NAME.split()},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan", "tan2")},
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "hypot": lambda *values: reduce(np.hypot, values),
    "fract": lambda x: x - np.floor(x),
    "step": lambda edge, x: np.where(x < edge, 0.0, 1.0),
    "clamp": np.clip,
    "smoothstep": smoothstep,
    "where": np.where,
}
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.And: np.logical_and,
    ast.Or: np.logical_or,
    ast.Not: np.logical_not,
}


def evaluate(text: str, points: Array) -> Array:
    names = {"pi": np.pi, "e": np.e, "z": 0.0, **dict(zip("xyz", points.T))}
    with np.errstate(all="ignore"):
        return np.zeros(len(points)) + exported.evaluate(text, names, {**FUNCTIONS, **OPERATORS})


@dataclass
class Outcome:
    means: Array
    variance: Array
    walks: int
    seconds: float


class Peer:
    """Plain Walk on Spheres for Δu = f, with the source sampled by the Green's function."""

    def __init__(self, problem: dict[str, Any]) -> None:
        self.problem = problem
        self.random = np.random.default_rng(0)
        self.groups = np.array(problem["element_groups"])
        self.seconds = 0.0
        vertices = np.array(problem["vertices"])
        # fcpw works in single precision, so it gets the part centred.
        self.centre = (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        self.dimension = len(self.centre)
        elements = np.array(problem["elements"], "i4", order="F")
        self.bvh = fcpw.scene_3D() if self.dimension == 3 else fcpw.scene_2D()
        self.bvh.set_object_count(1)
        self.bvh.set_object_vertices(np.array(vertices - self.centre, "f4", order="F"), 0)
        if self.dimension == 3:
            self.bvh.set_object_triangles(elements, 0)
        else:
            self.bvh.set_object_line_segments(elements, 0)
        self.bvh.build(fcpw.aggregate_type.bvh_surface_area, True)

    def closest(self, points: Array) -> Any:
        hits = fcpw.interaction_3D_list() if self.dimension == 3 else fcpw.interaction_2D_list()
        query = np.array(points - self.centre, "f4", order="F")
        limits = np.full(len(points), np.inf, "f4")
        start = time.perf_counter()
        self.bvh.find_closest_points(query, limits, hits)
        self.seconds += time.perf_counter() - start
        return hits

    def directions(self, count: int) -> Array:
        vectors = self.random.normal(size=(count, self.dimension))
        return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    def source_terms(self, centres: Array, radii: Array) -> Array:
        # The Green's density of t = r/R is 6t(1 − t) in 3D, that of the median of three uniform
        # numbers, and −4t ln t in 2D, that of the root of the product of two.
        uniform = self.random.random((self.dimension, len(radii)))
        t = np.median(uniform, axis=0) if self.dimension == 3 else np.sqrt(uniform.prod(axis=0))
        samples = centres + self.directions(len(radii)) * (t * radii)[:, None]
        return evaluate(self.problem["source"], samples) * radii**2 / (2 * self.dimension)

    def boundary_values(self, hits: list[Any]) -> Array:
        ends = np.array([hit.p for hit in hits], float) + self.centre
        groups = self.groups[[hit.primitive_index for hit in hits]]
        values = np.empty(len(hits))
        for group in np.unique(groups):
            chosen = groups == group
            values[chosen] = evaluate(self.problem["dirichlet"][group], ends[chosen])
        return values

    def walk(self, points: Array) -> Array:
        values, alive = np.zeros(len(points)), np.arange(len(points))
        while len(alive):
            hits = self.closest(points)
            radii = np.array([hit.d for hit in hits])
            going = radii >= self.problem["epsilon"]
            if not going.all():
                ended = np.flatnonzero(~going)
                values[alive[ended]] += self.boundary_values([hits[i] for i in ended.tolist()])
            points, radii, alive = points[going], radii[going], alive[going]
            values[alive] -= self.source_terms(points, radii)
            points = points + self.directions(len(radii)) * radii[:, None]
        return values

    def solve(self, seconds: float) -> Outcome:
        points = np.array(self.problem["points"])
        repeats = max(2, BATCH // len(points))
        batches = []
        while self.seconds < seconds:
            batches.append(self.walk(np.tile(points, (repeats, 1))).reshape(repeats, -1))
        values = np.concatenate(batches)
        return Outcome(values.mean(axis=0), values.var(axis=0, ddof=1), len(values), self.seconds)


def report(scene: dict[str, Any], problem: dict[str, Any]) -> list[list[str]]:
    """The table's rows for one scene: the peer, then each method against it."""
    seconds = scene["runs"][0]["seconds"]
    peer = Peer(problem).solve(seconds)
    rate = peer.walks * len(peer.means) / peer.seconds
    # MSE times seconds, which is constant for plain walks.
    cost = peer.variance.mean() / peer.walks * peer.seconds
    expected = peer.variance / peer.walks + np.square(problem["std_errors"])
    agreement = np.sqrt(np.square(peer.means - problem["values"]).sum() / expected.sum())
    name = scene["scene"]
    rows = [[name, "fcpw", f"{rate:,.0f}", "1.0", f"{cost / seconds:.2e}", "1.0", ""]]
    for index, run in enumerate(scene["runs"]):
        ours = run["total_walks"] / run["seconds"]
        gain = cost / run["seconds"] / run["mse"] if run["mse"] else np.inf
        cells = [f"{ours:,.0f}", f"{ours / rate:.1f}", f"{run['mse'] or 0:.2e}", f"{gain:,.1f}"]
        rows.append([name, run["method"], *cells, f"{agreement:.2f}" if index == 0 else ""])
    return rows


def obstacle(problem: dict[str, Any]) -> str | None:
    if any(problem["robin"]) or problem["screening"] or problem["side"] != "inside":
        return "needs more than Walk on Spheres"
    if not problem["closed"]:
        return "is not closed"
    return None if problem["points"] else "has no walks to check"


def main() -> None:
    ours, problems = exported.bench(__doc__)
    rows = []
    for scene, problem in zip(ours["scenes"], problems):
        if why := obstacle(problem):
            print(f"{scene['scene']} {why}, so the peer leaves it out", file=sys.stderr)
        else:
            print(f"{scene['scene']}: fcpw", file=sys.stderr)
            rows += report(scene, problem)

    print(f"quietwalk {ours['version']} on {ours['adapter']}")
    print(f"fcpw {version('fcpw')} on {ours['threads']} CPU threads\n")
    header = ["scene", "solver", "walks/s", "× peer", "MSE at equal time", "× lower", "agreement"]
    exported.print_table(header, rows)


if __name__ == "__main__":
    main()
