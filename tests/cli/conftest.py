import shlex

import pytest

from qiskit_jimwlk.cli.main import main


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(shlex.split(line)) == status
        printed = capsys.readouterr()
        return printed.out + printed.err

    return command
