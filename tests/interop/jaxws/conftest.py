from contextlib import closing

import pytest

from tests.interop.jaxws.peer import JaxWs


@pytest.fixture(scope="session")
def jaxws(tmp_path_factory):
    with closing(JaxWs(tmp_path_factory.mktemp("jaxws"))) as peer:
        yield peer
