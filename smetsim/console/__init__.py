"""The web console: a page that shows a running home, and has buttons for it."""
