"""What each command does, for the command line and any other front end."""
