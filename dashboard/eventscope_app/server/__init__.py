"""The web server: starting it, logins, and each tab's page and timer."""
