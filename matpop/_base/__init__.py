"""Machinery that every layer shares: arrays, stacks, input checks, results and their problems."""
