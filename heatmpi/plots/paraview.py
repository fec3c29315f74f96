"""The void as a ParaView time series: a .pvd index, and a folder with one VTK PolyData file for each time."""

from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from ..arrays import Array
from ..storage.files import check_writable, write_text
from .view import View

MOST_TIMES = 500


def _cells(view: View) -> tuple[str, list[list[int]]]:
    """One closed line in 2-D; in 3-D, quadrilaterals between the rings and a polygon on each pole."""
    n = view.grid.n
    if view.dimension == 2:
        return "Lines", [[*range(n), 0]]
    rings = np.arange(view.grid.size).reshape(-1, n)
    turned = np.roll(rings, -1, 1)
    quads = np.stack([rings[:-1], rings[1:], turned[1:], turned[:-1]], -1).reshape(-1, 4)
    return "Polys", [rings[0].tolist(), *quads.tolist(), rings[-1, ::-1].tolist()]


def _array(parent: Element, name: str, values: Array) -> None:
    kind, components = "Int64" if values.dtype.kind == "i" else "Float64", str(values[0].size)
    array = SubElement(parent, "DataArray", Name=name, type=kind, NumberOfComponents=components, format="ascii")
    array.text = " ".join(f"{value:.9g}" for value in values.ravel().tolist())


def _write(path: Path, root: Element) -> None:
    check_writable(path)
    write_text(path, '<?xml version="1.0"?>\n' + tostring(root, "unicode") + "\n")


def write_series(view: View, output: Path) -> None:
    """Coordinates and ``void_std`` are in the result's units. The index is written last."""
    kind, cells = _cells(view)
    index = Element("VTKFile", type="Collection", version="0.1")
    collection = SubElement(index, "Collection")
    times = range(len(view.times)) if len(view.times) <= MOST_TIMES else view.spaced(MOST_TIMES)
    for number, time in enumerate(times):
        root = Element("VTKFile", type="PolyData", version="0.1")
        counts = {"NumberOfPoints": str(view.grid.size), f"NumberOf{kind}": str(len(cells))}
        piece = SubElement(SubElement(root, "PolyData"), "Piece", counts)
        if "void_std" in view.record:
            _array(SubElement(piece, "PointData", Scalars="void_std"), "void_std", view.record["void_std"][time])
        points = np.pad(view.record["void_points"][time], [(0, 0), (0, 3 - view.dimension)])
        _array(SubElement(piece, "Points"), "points", points)
        topology = SubElement(piece, kind)
        _array(topology, "connectivity", np.concatenate(cells))
        _array(topology, "offsets", np.cumsum([len(cell) for cell in cells]))
        name = f"{output.stem}_files/void_{number:04d}.vtp"
        _write(output.parent / name, root)
        SubElement(collection, "DataSet", timestep=str(float(view.times[time])), file=name)
    _write(output, index)
