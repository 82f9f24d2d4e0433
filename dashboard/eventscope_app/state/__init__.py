"""What a tab holds and has running. Nothing here knows a widget."""
