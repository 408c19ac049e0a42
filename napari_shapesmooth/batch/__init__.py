"""Many captures, on Dask: `plan` names the results, `cluster` and `dispatch` run them, and `summary` sums up."""
