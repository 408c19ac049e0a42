"""The Result, its folder and its report."""
