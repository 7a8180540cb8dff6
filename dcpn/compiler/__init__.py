"""Turn a small, typed part of Python into machine code, through LLVM.

`language` says what that part is. The kernel is written in it, and so are the formulae generated for a net.
Numba can compile the same source, but spends most of half a minute on working out types that are already stated.
"""
