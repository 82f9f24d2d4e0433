"""From what users have to `EventData`: a source becomes a `Table`, and its columns become events."""
