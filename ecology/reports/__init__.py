"""What the commands print and write for any system: a study, a sweep, and the folder of both."""
