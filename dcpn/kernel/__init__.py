"""The execution rules, written once and compiled once for all nets.

A net reaches the kernel as tables (`layout`) and as small generated formulae. The traced run and the compiled
batches both call `commands.execute`, so they cannot disagree.
"""
