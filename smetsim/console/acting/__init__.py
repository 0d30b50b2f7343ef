"""Acting on a home: running each action as scenario steps, and keeping what came of it."""
