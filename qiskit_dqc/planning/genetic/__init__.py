"""Genetic blocking, from section 3 of Crampton et al.

The paper is "A Genetic Approach to Minimising Gate and Qubit Teleportations for Multi-Processor
Quantum Circuit Distribution". Its blocks are called stages here, as a block is a group of gates
everywhere else.
"""
