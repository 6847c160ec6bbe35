"""The cohort-component method, for two sexes over calendar years."""
