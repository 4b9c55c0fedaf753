import re
import shlex

import pytest

from qiskit_jimwlk.cli.main import main


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(shlex.split(line)) == status
        printed = capsys.readouterr()
        # Whether work is slow enough to report its progress depends on the machine and the cache.
        return printed.out + re.sub(r"(?m)^qiskit-jimwlk: .* so far, .*\n", "", printed.err)

    return command
