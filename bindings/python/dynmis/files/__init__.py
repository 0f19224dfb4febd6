"""Reads and writes files for the command. A format's libraries are imported when it is met."""
