"""The off-line study of route choice, on a recorded history."""
