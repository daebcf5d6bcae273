from contextlib import closing

import pytest

from tests.interop.cxf.jvm import Jvm
from tests.interop.cxf.peer import Cxf


@pytest.fixture(scope="session")
def cxf(tmp_path_factory):
    with closing(Jvm(tmp_path_factory.mktemp("cxf"))) as jvm:
        yield Cxf(jvm)
