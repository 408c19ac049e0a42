"""The camera, the lights, the axes, rays and resampling. It knows no files."""
