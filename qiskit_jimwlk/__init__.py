"""The JIMWLK equation in Lindblad form, for Qiskit. After arXiv:2603.02516.

The names in ``__init__.pyi`` are the public interface. The modules behind them may change. Each is
imported on first use, so classical work never loads Qiskit.
"""

import lazy_loader as _lazy

from .support.files import own_version as _own_version

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
__version__ = _own_version()
