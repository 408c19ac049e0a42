"""Films as phones write them: how well they reconstruct, and the memory that reading one takes."""
