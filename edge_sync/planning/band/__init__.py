"""The multi-path band model, and the solvers that run it in a child process."""
