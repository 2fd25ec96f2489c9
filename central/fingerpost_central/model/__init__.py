"""The plain values that the stages pass to one another, and the error that users see."""
