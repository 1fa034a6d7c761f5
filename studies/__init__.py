"""What users ask: one function a question, each returning a `Result` with a pandas table."""

from lazy_loader import attach_stub

# `__init__.pyi` lists the names. Each is imported on first use, so that `--help` and the workers
# load only what they need.
__getattr__, __dir__, __all__ = attach_stub(__name__, __file__)
