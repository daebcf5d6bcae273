import pytest

from tests.support import bank, circle


@pytest.fixture(autouse=True)
def in_a_folder_with_the_files(tmp_path, monkeypatch):
    bank.hand_out(tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def serve(servers):
    """Starts the bank and writes bank.wsdl. `mechanisms` are enforced without being stated."""

    async def start(policy=bank.OWN_POLICY, *, tls=False, provider=None, **options):
        service = bank.service(bank.write_wsdl("bank.wsdl", policy), **options)
        service.url = await servers.serve(service, provider or circle.wsp(), tls=tls)
        bank.write_wsdl("bank.wsdl", policy, service.url)
        return service

    return start
