"""What a user adds to a part besides constraints: loads, contacts, ties, fluids and a temperature."""
