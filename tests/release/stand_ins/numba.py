"""In the place of Numba, which the releases use. On a small site, plain Python is quicker."""


def njit(**_):
    return lambda function: function
