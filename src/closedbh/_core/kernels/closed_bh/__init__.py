"""Closed BH's adjusted p-values, in close to O(m log m) time.

Equations and sections are those of "A Uniform Improvement of the Benjamini-Hochberg Procedure via
e-Closure" (arXiv:2606.01854). Facts A to F are this project's, in ``docs/proofs/algorithm.md``.

========  ==============================================  =====================================
here      is                                              in the paper
========  ==============================================  =====================================
d         a column, which stands for sets of m - d tests  m - s
r(k, d)   the horizon: how many rank k can vouch for      equations 1 to 3, and Section 5
a(k, d)   the threshold of rank k, without alpha          equation 4
W(j, d)   the least alpha at which column d allows j      v_{j,s} >= j, in equation 5
Q(j)      the least alpha at which all columns allow j    "for all s", in equation 5
========  ==============================================  =====================================

The count of equation 5 is the largest j with Q(j) <= alpha. So the adjusted p-value of a rank is
the least Q from there on, which the paper's Algorithm 2 finds in O(m ** 2) time.
"""
