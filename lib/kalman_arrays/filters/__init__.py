"""The filters. The mathematics is in a few short files; everything else checks input and keeps records.

Read these first. Each step is a plain function, with its arrays drawn in the docstring.

::

    kalman/conventional.py              the textbook filter, and Joseph's form
    kalman/information.py               the same, on the inverse of P
    kalman/square_root.py               the first array algorithm
    kalman/square_root_information.py   its twin on the information
    kalman/ud.py                        factors with no square roots
    kalman/paige_steps.py               Paige's four steps
    kalman/smoother_steps.py            the orthogonal smoother
    kalman/fast_array.py, fast_rls.py   the fast arrays
    descriptor/equations.py             the one step of every descriptor filter; its forms stand beside it
    descriptor/multiplier.py            the robust filter's lam
    jump/fast_arrays.py, imm.py         jump systems, with models/jump_moments.py and jump_augmented.py
    trust_region/programme.py           the trust-region gain, with subproblem.py
    trust_region/riccati.py             the H-infinity step

To see how a step becomes a filter, follow `kalman_filter` from kalman/entry.py into the loop in
kalman/driver.py. The descriptor and jump families have an entry and a driver too, and `running` holds the
bookkeeping that all share.

The rest makes the default right on hard input, and can wait: kalman/ranks.py (what is undetermined),
kalman/noise_free.py (what is known exactly), kalman/digits.py (huge priors) and kalman/quick (speed).
"""
