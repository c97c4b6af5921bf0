"""Turns the book's sources into a web site and into folders of notebooks. Internal to the command line."""


class PublishError(Exception):
    """A failure that the reader can mend: its message says what happened and what to do next."""


# The matrices are small, so extra BLAS threads only fight over the cores.
ONE_BLAS_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
