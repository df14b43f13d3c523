"""The steps in the order of the stages, each named for what it writes.

A step plans: it names each task's folder and inputs, and binds a library function of plain values to do the work.
"""
