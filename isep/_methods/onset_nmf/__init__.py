"""Kusaka, Itoyama, Nishida and Nakadai, "Onset-informed source separation using non-negative matrix factorization
with binary masks" (2020).

Each tapped pitch gets a component whose binary mask is held on at its onsets, and Gibbs sampling finds the rest.
docs/methods/onset-nmf.md lists where this departs from the paper, and why.
"""
