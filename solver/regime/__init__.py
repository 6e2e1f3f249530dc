"""One regime: its density equation, solved on a thin slab that is then doubled.

Arrays are stacked along a leading axis, so that many small regimes cost few Python calls. The
kernels leave overflow and underflow to their callers, who silence numpy and check the results.
"""
