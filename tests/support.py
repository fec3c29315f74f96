"""Cases, commands and exact solutions that the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import xarray
import yaml
from scipy import integrate, optimize, special

from heatmpi.case.loading import make_case
from heatmpi.shapes.grids import angles_of
from heatmpi.shapes.wall import Wall

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
BIN = Path(sys.executable).parent
SMALL = {
    "truth": {"radius": "0.45 + 0.08*cos(phi - 2*t) + 0.04*t*sin(2*phi)"},
    "synthetic": {"samples": 30, "sensors": 16, "grid": {"tolerance": 1e-3}},
    "shape": {"n_k": 3, "n_l": 3},
}


def case_of(document, overrides=None):
    return make_case(document, overrides or {}, DATA)


def write_yaml(path, document):
    path.write_text(yaml.safe_dump(document, sort_keys=False))
    return path


def reference(name):
    return xarray.load_dataset(DATA / f"{name}.nc")


def relative(values, exact):
    return float(np.linalg.norm(np.asarray(values) - np.asarray(exact)) / np.linalg.norm(exact))


def run(*command, status=0, cwd=None, env=None, timeout=240):
    """Run a program, and check its exit status; None accepts any failure."""
    command = [str(part) for part in command]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}), timeout=timeout
    )
    assert done.returncode != 0 if status is None else done.returncode == status, done.stdout + done.stderr
    return done


def launch(ranks):
    return [BIN / "mpirun", "-n", ranks] if ranks > 1 else []


def heatmpi_command(*arguments, ranks=1, **options):
    return run(*launch(ranks), BIN / "heatmpi", *arguments, **options)


def snakemake(folder, *arguments, **options):
    done = run(BIN / "snakemake", "--cores", 2, *arguments, cwd=folder, **options)
    return done.stdout + done.stderr


def wall_of(dimension, bulge=0.0):
    return Wall(dimension, lambda to: 1 + bulge * (to[..., 0] ** 2 - to[..., 1] ** 2))


def distance_from_truth(result, radius, centre=lambda t: 0 * t[..., None]):
    """|p - c| - w and w at the result's void points, computed without heatmpi's own error measure."""
    t = result.time.values[:, None]
    offsets = result.void_points.values - centre(t)
    true = radius(t, **angles_of(offsets))
    return np.linalg.norm(offsets, axis=-1) - true, true


def concentric_flux(times, a, dimension):
    """Wall flux for heating t round a concentric void of radius a, as an eigenfunction series."""
    if dimension == 3:
        rates = np.pi * np.arange(1, 400) / (1 - a)
        weights, steady = 2 / (1 - a), a / (1 - a)
        stored = integrate.quad(lambda r: ((r - a) / (1 - a)) ** 2, a, 1)[0]
    else:

        def cross(k):
            return special.j0(k) * special.y0(k * a) - special.y0(k) * special.j0(k * a)

        edges = np.pi * (np.arange(400) + 0.5) / (1 - a)
        rates = np.array([optimize.brentq(cross, *edges[i : i + 2], xtol=1e-14) for i in range(399)])
        weights, steady = 2 / (1 - (special.j0(rates) / special.j0(rates * a)) ** 2), -1 / np.log(a)
        stored = integrate.quad(lambda r: r * (1 - np.log(r) / np.log(a)) ** 2, a, 1)[0]
    transient = (weights / rates**2 * np.exp(-np.outer(times, rates**2))).sum(1)
    return np.where(times > 0, steady * times + stored - transient, 0)


def diagnosed(result, folder, **options):
    """What `heatmpi diagnose` prints for a result in memory."""
    result.to_netcdf(folder / "diagnosed.nc")
    return heatmpi_command("diagnose", folder / "diagnosed.nc", **options).stdout
