"""The square-root filter in float64, arranged for speed.

Covariances do not depend on the data. So `factors` runs their recursion alone, and stops it once it is
steady. `states` then finds the estimates of a whole stretch of steps in one call, and `record` forms the
result. Arrays here are stacks: a leading axis has an entry for each step, or one entry that serves them all.
"""
