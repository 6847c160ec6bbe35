"""Kernels: arrays in, arrays out. Every function takes a stack, and none loops over its members."""
