import socket

import matplotlib
import pytest
from hypothesis import settings
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeManilaV2

from .offline_cloud import OfflineCloud

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=12, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def sandbox(tmp_path, monkeypatch):
    """Each test has an empty folder, sees no saved account, and can reach only this machine."""
    connect = socket.socket.connect

    def local_only(self, address):
        assert isinstance(address, str) or address[0] in ("127.0.0.1", "::1"), address
        return connect(self, address)

    def no_account(*args, **kwargs):
        from qiskit_ibm_runtime.accounts import AccountNotFoundError

        raise AccountNotFoundError("Unable to find account.")

    monkeypatch.setattr(socket.socket, "connect", local_only)
    monkeypatch.setattr("qiskit_ibm_runtime.accounts.AccountManager.get", no_account)
    monkeypatch.chdir(tmp_path)
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture(scope="session")
def fez():
    return FakeFez()


@pytest.fixture(scope="session")
def manila():
    return FakeManilaV2()


@pytest.fixture
def cloud(manila, tmp_path):
    return OfflineCloud(manila, tmp_path / "cloud")


@pytest.fixture
def account(cloud, monkeypatch):
    """Makes the offline cloud the saved account's service."""
    monkeypatch.setattr("qiskit_ibm_runtime.QiskitRuntimeService", lambda: cloud)
    return cloud
