"""The widgets of the sidebar."""
