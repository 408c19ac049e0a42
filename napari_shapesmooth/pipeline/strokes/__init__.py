"""Following the brush: a stroke updates only what it touches."""
