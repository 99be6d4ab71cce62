"""What the peers share: the problems that `quietwalk bench` exports, and their expressions."""

import argparse
import ast
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def evaluate(text: str, names: Json, operations: dict[type | str, Callable[..., Any]]) -> Any:
    """Evaluate a scene's expression, which is Python's syntax but for `^` and `if`."""

    def visit(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return float(value)
            case ast.Name(name) if name in names:
                return names[name]
            case ast.UnaryOp(op, a) if type(op) in operations:
                return 1.0 * operations[type(op)](visit(a))
            case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]) if type(op) in operations:
                return 1.0 * operations[type(op)](visit(a), visit(b))
            case ast.BoolOp(op, [a, *rest]) if type(op) in operations:
                b = rest[0] if len(rest) == 1 else ast.BoolOp(op, rest)
                return 1.0 * operations[type(op)](visit(a), visit(b))
            case ast.Call(ast.Name(name), arguments) if name in operations:
                return operations[name](*map(visit, arguments))
        sys.exit(f"the peer cannot evaluate `{ast.unparse(node)}`")

    source = re.sub(r"\bif\b", "where", " ".join(text.split())).replace("^", "**")
    return visit(ast.parse(source, mode="eval").body)


def bench(description: str | None, *own_flags: str) -> tuple[Json, list[Json]]:
    """Run `quietwalk bench` with this script's arguments. Return its report and its problems."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter, allow_abbrev=False
    )
    parser.add_argument("--quietwalk", default="quietwalk", metavar="BINARY")
    args, flags = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as folder:
        command = [args.quietwalk, "bench", *flags, *own_flags, "--json", "--export", folder]
        try:
            done = subprocess.run(command, stdout=subprocess.PIPE, check=False)
        except FileNotFoundError:
            sys.exit(f"{args.quietwalk} was not found: name the binary with --quietwalk")
        if done.returncode:
            sys.exit(done.returncode)
        report = json.loads(done.stdout)
        paths = (Path(folder) / f"{index}.json" for index in range(len(report["scenes"])))
        return report, [json.loads(path.read_text()) for path in paths]


def print_table(header: list[str], rows: list[list[str]]) -> None:
    rows = [header, ["---", "---"] + ["---:"] * (len(header) - 2), *rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print("|", " | ".join(cell.rjust(width) for cell, width in zip(row, widths)), "|")
