"""From photographs to shadow masks, and from masks to boundary and gradient data."""
