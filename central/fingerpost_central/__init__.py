"""The central controller: from the bytes on its lines to route tables, and back.

Private: the public API is the `fingerpost` package.
"""
