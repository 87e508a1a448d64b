"""Matrix files, by their suffixes."""

from __future__ import annotations

from pathlib import Path

from aml_packing.model.linear.program import Program

SUFFIXES = (".mps", ".lp", ".nl")


def matrix_suffix(path: Path) -> str:
    """The suffix that tells a file's format. `.mps` for both model.mps and MODEL.MPS.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def is_matrix(path: Path) -> bool:
    return matrix_suffix(path) in SUFFIXES


def read_matrix(path: Path) -> Program:
    """The program in an MPS, LP or .nl file."""
    if matrix_suffix(path) == ".nl":
        from aml_packing.formats.nl.reader import read_nl

        return read_nl(path).program
    from aml_packing.formats.matrix.lp import read_lp
    from aml_packing.formats.matrix.mps import read_mps
    from aml_packing.formats.matrix.scanning import read_lines

    return (read_lp if matrix_suffix(path) == ".lp" else read_mps)(read_lines(path))


def matrix_bytes(program: Program, suffix: str) -> bytes:
    """The MPS or LP file of `portable.as_written(program, suffix)`, which also tells the names that it uses."""
    from aml_packing.formats.matrix.portable import as_written
    from aml_packing.formats.matrix.writer import matrix_text

    return matrix_text(as_written(program, suffix), suffix).encode()


def order_of_mention(text: str, program: Program, suffix: str) -> tuple[int, ...]:
    """The columns as a reader of `matrix_bytes` meets and numbers them, or nothing if that is their own order."""
    if suffix != ".lp":
        return ()
    columns = {name: at for at, name in enumerate(program.column_labels.names)}
    return tuple(columns[word] for word in dict.fromkeys(text.split()) if word in columns)
