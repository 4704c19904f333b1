"""`stridewatch demo`: a simulated team, its season so far, and three treadmills in use."""
