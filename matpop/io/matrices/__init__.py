"""Matrices in files."""

from matpop.io.matrices.reader import read_matrix
from matpop.io.matrices.stored import write_matrix

__all__ = ["read_matrix", "write_matrix"]
