"""Made-up SUMO towns, each drawn from a seed, on which to try signals and guidance.

`traits` says what kind of town it is, `layout` places its streets and lanes, and `demand` fills
them. `stages` and `timing` give each signal the plan that an engineer would, so that doing nothing
is a fair rival. `programs` and `network` put those in SUMO's terms, and `scenario` joins the steps.
"""
