"""Channel files in, result files out. docs/files.md describes the formats and the convention."""

from gpirs.files.channels import Channels, load_channels
from gpirs.files.pool import Pool, load_pool
from gpirs.files.results import load_result, save_result

__all__ = ["Channels", "Pool", "load_channels", "load_pool", "load_result", "save_result"]
