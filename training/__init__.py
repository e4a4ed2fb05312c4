"""Makes the weights and the constants of `denoise`. `docs/training.md` tells how."""
