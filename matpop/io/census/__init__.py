"""Reading the records of marked individuals."""
