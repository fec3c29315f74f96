"""`heatmpi init`: a copy of the workflow with its example settings and scripts."""

from pathlib import Path

from ..errors import InputError
from ..files import check_writable, replacing

PARTS = ("Snakefile", "workflow", "config", "examples")


def init(folder: Path) -> None:
    """Fill the folder. If that would overwrite anything, nothing is written."""
    template = _template()
    files = {folder / original.relative_to(template): original for original in _files_in(template)}
    for target, original in files.items():
        already_there = target.is_file() and target.read_bytes() == original.read_bytes()
        if target.exists() and not already_there:
            raise InputError(f"{target} exists, and would be overwritten; choose another folder")
    for target, original in files.items():
        check_writable(target)
        with replacing(target) as temporary:
            temporary.write_bytes(original.read_bytes())
    print(f"{folder} is ready. Its config/ has example cases, and 'snakemake --cores 2' runs config/config.yaml there")


def _template() -> Path:
    """The folder that holds the `PARTS`: one within a wheel's package, or the top of a checkout."""
    package = Path(__file__).parent.parent
    in_wheel = package / "template"
    return in_wheel if in_wheel.is_dir() else package.parent


def _files_in(template: Path) -> list[Path]:
    paths = []
    for part in PARTS:
        paths.append(template / part)
        paths.extend((template / part).rglob("*"))
    return [path for path in paths if path.is_file() and "__pycache__" not in path.parts]
