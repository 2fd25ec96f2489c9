"""The lines: polling boards, collecting their logs and sending their tables."""
