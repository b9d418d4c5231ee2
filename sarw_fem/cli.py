"""The command line: sarw-fem fit, stability, export and mesh."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from . import __version__, fit_command
from .calibration.cards.export import TARGETS, export
from .calibration.material_file import read_material
from .calibration.reading.units import stated_temperature
from .calibration.stability import stability
from .errors import SarwError
from .files import protect
from .materials.base import Material
from .materials.paper import PAPER_MATERIALS


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = _parser().parse_args(_with_cold_joined(sys.argv[1:] if arguments is None else arguments))
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            args.run(args)
        except SarwError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except MemoryError:
            print("error: Out of memory. Use smaller files, with every n-th point.", file=sys.stderr)
            return 2
    return 0


def _with_cold_joined(arguments: Sequence[str]) -> list[str]:
    """argparse would take a temperature such as -5C for a flag."""
    joined: list[str] = []
    for word in map(str, arguments):
        if joined and joined[-1] in ("--reference-temperature", "--temperature") and re.match(r"-\d", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sarw-fem", description="Fit, check and export rubber laws.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"sarw-fem {__version__}")
    commands = parser.add_subparsers(required=True, metavar="command")

    def command(name: str, run: Any, text: str) -> argparse.ArgumentParser:
        # Abbreviations would stop working as options are added.
        added = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        added.set_defaults(run=run)
        return added

    fit_command.add_arguments(command("fit", fit_command.run, "Fit a law to test files."))

    checking = command("stability", _stability, "Print the stretches in which a material is Drucker-stable.")
    exporting = command("export", _export, "Write a material card for another solver.")
    for each in (checking, exporting):
        each.add_argument("material", help=f"a material file, or a set of the paper: {', '.join(PAPER_MATERIALS)}")
    checking.add_argument("--temperature", metavar="T", help="for a thermal material: 80C, 176F or 353.15K")
    exporting.add_argument("--solver", choices=TARGETS, required=True, type=str.lower)
    exporting.add_argument("--output", "-o", metavar="FILE", help="default: print the card")
    exporting.add_argument("--name", default="RUBBER", help="of the material on the card")
    exporting.add_argument("--bulk-modulus", type=float, metavar="K", help="default: the file's, or 2000 shear moduli")
    exporting.add_argument("--density", type=float, metavar="RHO", help="in the units of your model")
    exporting.add_argument("--min-stretch", type=float, default=0.5, metavar="K", help="of a fitted card; default: 0.5")
    exporting.add_argument("--max-stretch", type=float, default=2.0, metavar="K", help="of a fitted card; default: 2")

    listing = command("mesh", _mesh, "List a mesh file's size, cells, pieces and groups.")
    listing.add_argument("file", help="a .msh, .geo, .step, .inp, .med, .unv, .xdmf, .vtu or .vtk file")
    listing.add_argument("--plot", metavar="FILE", help="draw the groups (.png, .pdf or .svg)")
    listing.add_argument("--scale", type=float, default=1.0, help="multiplies the coordinates")
    listing.add_argument("--size", type=float, help="the largest cell, for .geo and STEP")
    listing.add_argument("--facets", metavar="FILE", help="a second XDMF file with the facet tags")
    listing.add_argument("--tags", metavar="NAME", help="the cell array with the tags, for XDMF and VTK")
    return parser


def _material(name: str) -> tuple[Material, str | None]:
    return (
        (PAPER_MATERIALS[name], "MPa") if name in PAPER_MATERIALS and not Path(name).exists() else read_material(name)
    )


def _stability(args: argparse.Namespace) -> None:
    temperature = args.temperature and stated_temperature(args.temperature)
    for mode, limits in stability(_material(args.material)[0], temperature=temperature).items():
        print(f"{mode:12} {limits}")


def _export(args: argparse.Namespace) -> None:
    material, unit = _material(args.material)
    protect([args.material], args.output)
    options = {key: vars(args)[key] for key in ("name", "bulk_modulus", "density", "min_stretch", "max_stretch")}
    card = export(material, args.solver, unit=unit, **options)
    if args.output:
        card.save(args.output)
        print(f"{card.summary}\nThe card is in {args.output}")
    else:
        print(card, end="")
        print(card.summary, file=sys.stderr)


def _mesh(args: argparse.Namespace) -> None:
    from .simulation.meshes.summary import report  # Only this command needs DOLFINx.

    protect([args.file], args.plot)
    report(args.file, args.plot, args.facets, args.scale, args.size, args.tags)
