"""The rules that warn of a wrong figure, whichever method made it. The runner applies them.

`levels` holds counts against what real populations have shown, `open_group` judges the way that a table ends,
`wide_groups` its ages, and `fit` holds a fitted table against the observed one.
"""
