"""A reader for the body of each Service Request."""
