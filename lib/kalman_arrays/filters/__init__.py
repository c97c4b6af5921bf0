"""The filters: one file for each form or family, and the bookkeeping that they share in `running`."""
