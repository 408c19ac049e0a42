"""Many captures at once, on Dask: `plan` names the results, `cluster` runs the tasks, and `table` sums them up."""
