"""One module a kernel. Each has `CASES`, which maps a case's name to a function from `scale` to a `Case`.

`scale` multiplies the work's length: 1 is the documented size, and tests go down to 0.02.
"""
