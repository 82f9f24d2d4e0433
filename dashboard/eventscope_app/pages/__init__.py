"""The pages of the dashboard, and their parts."""
