"""A fit's results in forms that other programs take."""
