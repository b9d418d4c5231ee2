"""The shapes of rigid obstacles, and where they are placed."""
