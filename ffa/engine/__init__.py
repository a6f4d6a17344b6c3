"""Runs stages on dask, resumes them and shows progress. It knows no hydrology."""
