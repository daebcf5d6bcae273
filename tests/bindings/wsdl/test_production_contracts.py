"""Contracts as their publishers wrote them."""

import re

import pytest

from tests.support.peers import shared_file
from wsf_bindings.wsdl import Wsdl, WsdlError

LEFT_OUT = {
    "altinn": [
        "https://tt02.altinn.no/ServiceEngineExternal/BrokerServiceExternalEC2Streamed.svc"
        f"?xsd=xsd{number}"
        for number in range(5)
    ],
    "digipoort": ["/cpl/digipoort-koppelvlak-1.2.xsd"],
    "x-road": ["http://x-road.eu/xsd/identifiers.xsd", "http://x-road.eu/xsd/xroad.xsd"],
}


def test_every_contract_loads_or_names_the_files_that_its_publisher_left_out():
    folder = shared_file("contracts")
    patterns = re.findall(r"^\| `(.*?)`", (folder / "README.md").read_text(), re.MULTILINE)
    publishers = {each.partition("/")[0] for each in patterns}
    assert publishers == {each.name for each in folder.iterdir() if each.is_dir()}
    for path in (path for pattern in patterns for path in folder.glob(pattern)):
        if left_out := LEFT_OUT.get(path.relative_to(folder).parts[0]):
            with pytest.raises(WsdlError) as caught:
                Wsdl.from_file(path)
            assert sorted(re.findall("imports '(.*?)'", str(caught.value))) == left_out
            assert Wsdl.from_file(path, catalog=dict.fromkeys(left_out)).problems
            continue
        wsdl = Wsdl.from_file(path)
        assert (wsdl.problems, wsdl._components.broken) == ({}, {}), path
