"""Matrices in files."""

from matpop.io.matrices.reader import read_matrix

__all__ = ["read_matrix"]
