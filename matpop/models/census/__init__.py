"""Matrices from the records of marked individuals."""
