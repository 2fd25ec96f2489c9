"""The web console and its API. It runs in threads of its own, and the control loop never waits."""
