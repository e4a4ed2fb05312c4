"""`denoise` and the noise estimate."""
