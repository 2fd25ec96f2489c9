"""The control cycle, which joins the stages and publishes a snapshot of what they found."""
