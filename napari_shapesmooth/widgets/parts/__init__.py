"""The controls that the steps are built from. They know nothing of shadows."""
