#!/usr/bin/env python3
"""Run `quietwalk bench` with `auto`, then the same problems by finite elements of rising order.

    pip install numpy ngsolve tetgen
    benches/elements.py [--quietwalk BINARY] [SCENES AND FLAGS OF quietwalk bench]

Both are charged for everything but starting Python: the elements for meshing, assembly, a direct
solve and reading the values off. The order rises until a solve takes a quarter of quietwalk's time.
Each is compared with quietwalk's values, and with those of the highest order.
"""

import ast
import math
import operator
import sys
import time
from collections.abc import Callable
from typing import Any

import exported
import netgen.geom2d
import netgen.meshing
import ngsolve as ng
import numpy as np
import tetgen
from exported import Json
from numpy.typing import NDArray

Array = NDArray[np.float64]

# The longest edge that the mesher aims at, as a part of the bounding box's diagonal.
EDGE = 1 / 24
HIGHEST_ORDER = 6
# A direct solver needs some gigabytes for this many unknowns.
MOST_UNKNOWNS = 400_000

OPERATIONS: dict[type | str, Callable[..., Any]] = {
    **{name: getattr(ng, name) for name in "sin cos tan asin acos atan atan2 exp log sqrt".split()},
    "abs": lambda a: ng.IfPos(a, a, -a),
    "where": lambda condition, a, b: ng.IfPos(condition * condition, a, b),
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    # NGSolve takes a negative base only to a whole power.
    ast.Pow: lambda a, b: a ** (int(b) if isinstance(b, float) and b.is_integer() else b),
    ast.USub: operator.neg,
    ast.Gt: lambda a, b: ng.IfPos(a - b, 1, 0),
    ast.Lt: lambda a, b: ng.IfPos(b - a, 1, 0),
}


def outline_mesh(problem: Json, edge: float) -> ng.Mesh:
    geometry = netgen.geom2d.SplineGeometry()
    points = [geometry.AppendPoint(*vertex) for vertex in problem["vertices"]]
    for (a, b), tag in zip(problem["elements"], problem["element_groups"]):
        geometry.Append(["line", points[a], points[b]], bc=f"part{tag}")
    return ng.Mesh(geometry.GenerateMesh(maxh=edge))


def solid_mesh(problem: Json, edge: float) -> ng.Mesh:
    # TetGen keeps 0 for faces without a marker.
    markers = np.array(problem["element_groups"], "i4") + 1
    mesher = tetgen.TetGen(np.array(problem["vertices"]), np.array(problem["elements"], "i4"), markers)
    nodes, tetrahedra, *_ = mesher.tetrahedralize(switches=f"pq1.6a{edge**3 / 8:.12f}Q")
    mesh = netgen.meshing.Mesh(dim=3)
    mesh.AddPoints(nodes)
    mesh.AddElements(dim=3, index=mesh.AddRegion("body", dim=3), data=tetrahedra, base=0)
    for marker in np.unique(markers):
        faces = mesher.trifaces[mesher.triface_markers == marker]
        region = mesh.AddRegion(f"part{marker - 1}", dim=2)
        mesh.AddElements(dim=2, index=region, data=np.ascontiguousarray(faces), base=0)
    return ng.Mesh(mesh)


def solve(problem: Json, mesh: ng.Mesh, order: int) -> tuple[int, Array]:
    """Return the number of unknowns, and u at the problem's points."""

    def function(text: str) -> ng.CoefficientFunction:
        names = {"pi": math.pi, "e": math.e, "x": ng.x, "y": ng.y, "z": ng.z}
        return ng.CoefficientFunction(exported.evaluate(text, names, OPERATIONS))

    tags = set(problem["element_groups"])
    fixed = {f"part{t}": function(problem["dirichlet"][t]) for t in tags if not problem["robin"][t]}
    space = ng.H1(mesh, order=order, dirichlet="|".join(fixed))
    if space.ndof > MOST_UNKNOWNS:
        raise MemoryError
    u, v = space.TnT()
    matrix, load = ng.BilinearForm(space, symmetric=True), ng.LinearForm(space)
    matrix += (ng.grad(u) * ng.grad(v) + problem["screening"] * u * v) * ng.dx
    load += -function(problem["source"]) * v * ng.dx
    for tag in (tag for tag in tags if problem["robin"][tag]):
        absorption, inflow = map(function, problem["robin"][tag])
        matrix += absorption * u * v * ng.ds(f"part{tag}")
        load += inflow * v * ng.ds(f"part{tag}")
    matrix.Assemble()
    load.Assemble()
    solution = ng.GridFunction(space)
    if fixed:
        solution.Set(mesh.BoundaryCF(fixed), definedon=mesh.Boundaries("|".join(fixed)))
    inverse = matrix.mat.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    solution.vec.data += inverse * (load.vec - matrix.mat * solution.vec)
    return space.ndof, solution(mesh(*np.array(problem["points"]).T)).ravel()


def rms(values: Array) -> str:
    return f"{np.sqrt(np.mean(np.square(values))):.1e}"


def report(name: str, seconds: float, problem: Json) -> list[list[str]]:
    began = time.perf_counter()
    vertices = np.array(problem["vertices"])
    edge = EDGE * float(np.linalg.norm(np.ptp(vertices, axis=0)))
    mesh = (outline_mesh if vertices.shape[1] == 2 else solid_mesh)(problem, edge)
    meshing = time.perf_counter() - began
    solves = []
    for order in range(1, HIGHEST_ORDER + 1):
        began = time.perf_counter()
        try:
            unknowns, values = solve(problem, mesh, order)
        except MemoryError:
            break
        solves.append((order, unknowns, meshing + time.perf_counter() - began, values))
        if solves[-1][2] > seconds / 4:
            break
    ours, finest = np.array(problem["values"]), solves[-1][3]
    claimed = rms(np.array(problem["total_errors"], float))
    rows = [[name, f"auto, ± {claimed}", "", f"{seconds:.1f}", "", rms(ours - finest)]]
    for order, unknowns, taken, values in solves:
        to_finest = rms(values - finest) if values is not finest else ""
        cells = [f"{unknowns:,}", f"{taken:.1f}", rms(values - ours), to_finest]
        rows.append([name, f"order {order}", *cells])
    return rows


def main() -> None:
    ours, problems = exported.bench(__doc__, "--methods", "auto")
    rows = []
    for scene, problem in zip(ours["scenes"], problems):
        if problem["closed"] and problem["side"] == "inside":
            with ng.TaskManager():
                rows += report(scene["scene"], scene["runs"][0]["seconds"], problem)
        else:
            print(f"{scene['scene']} is no closed body, so it is left out", file=sys.stderr)
    print(f"quietwalk {ours['version']} on {ours['adapter']}")
    print(f"NGSolve {ng.__version__} and TetGen {tetgen.__version__}\n")
    header = ["scene", "solver", "unknowns", "seconds", "rms to auto", "rms to highest order"]
    exported.print_table(header, rows)


if __name__ == "__main__":
    main()
