"""`heatmpi init`: a copy of the workflow and its example settings."""

from pathlib import Path

from ..errors import InputError
from ..storage.files import check_writable, replacing

PARTS = ("Snakefile", "workflow", "config")


def init(folder: Path) -> None:
    """Fill the folder. If that would overwrite anything, nothing is written."""
    package = Path(__file__).parent.parent
    source = package / "template" if (package / "template").is_dir() else package.parent  # a wheel, or a checkout
    paths = [path for part in PARTS for path in (source / part, *(source / part).rglob("*"))]
    files = {folder / p.relative_to(source): p for p in paths if p.is_file() and "__pycache__" not in p.parts}
    for target, original in files.items():
        if target.exists() and (not target.is_file() or target.read_bytes() != original.read_bytes()):
            raise InputError(f"{target} exists, and would be overwritten; choose another folder")
    for target, original in files.items():
        check_writable(target)
        with replacing(target) as temporary:
            temporary.write_bytes(original.read_bytes())
    print(f"{folder} is ready: edit config/config.yaml in it, and run 'snakemake --cores 2' there")
