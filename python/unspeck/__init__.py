"""Remove impulse noise from images."""
