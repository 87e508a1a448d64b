"""Solutions of the model as written, whatever rows it has beside its packing. Start reading at `methods.py`."""
