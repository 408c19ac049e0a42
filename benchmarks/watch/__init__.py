"""How well ``shapesmooth watch`` keeps up, and what its advice is worth."""
