"""The bookkeeping around a recursion: watching for failure, keeping each step, and the result."""
