"""``python -m qiskit_jimwlk``."""

from .cli.main import main

raise SystemExit(main())
