"""The computations behind the page of published results: a module for each paper."""
