"""The Capture, its camera and its lights; reading them from files, and simulating them."""
