"""Writing files so that a failure or a kill never leaves half of one."""

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from .errors import OutputError


@contextlib.contextmanager
def writing(path: str | os.PathLike) -> Iterator[None]:
    """Turn the system's refusal into an error that names the path."""
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(f"Cannot write to {path}: {error.strerror or error}. Choose another place.") from error


def writable_folder(path: str | os.PathLike) -> Path:
    """Make the folder if need be, and prove that a file can be written in it."""
    with writing(path):
        Path(path).mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=os.fspath(path)).close()
    return Path(path)


@contextlib.contextmanager
def replacing(path: str | os.PathLike, mode: str) -> Iterator[IO]:
    """Open a file for writing, which takes the place of any old one in one step when it is closed."""
    path = Path(path)
    encoding = None if "b" in mode else "utf-8"
    with writing(path):
        if path.is_symlink() or (path.exists() and not path.is_file()):  # Such as /dev/stdout.
            with open(path, mode, encoding=encoding) as file:
                yield file
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f".{path.name}.partial")
        with open(partial, mode, encoding=encoding) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)


def write_text(path: str | os.PathLike, text: str) -> None:
    """Replace the file in one step."""
    with replacing(path, "w") as file:
        file.write(text)


def save_figure(figure: Any, path: str | os.PathLike) -> None:
    """Save a Matplotlib figure in the format that the name's ending gives."""
    path = Path(path)
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise OutputError(f"Cannot tell the picture format of {path}. End its name in .png, .pdf or .svg.")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path, dpi=140)


def protect(inputs: list[str], *outputs: str | None) -> None:
    """Refuse an output that would overwrite an input or another output."""
    taken = [Path(name).resolve() for name in inputs]
    for output in filter(None, outputs):
        if Path(output).resolve() in taken:
            raise OutputError(f"{output} is also an input or another output, and would be overwritten. Rename it.")
        taken.append(Path(output).resolve())
