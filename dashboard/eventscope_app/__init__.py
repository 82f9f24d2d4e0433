"""The eventscope dashboard and command line. Only the command and its routes are public."""
