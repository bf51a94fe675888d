"""Where the runs of an experiment are made: in this process, in local workers, or on Dask."""
