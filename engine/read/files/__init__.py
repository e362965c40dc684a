"""Turns a file's bytes into sheets of cells.

Archives, encodings, delimiters, workbooks and limits are settled here alone.
"""
