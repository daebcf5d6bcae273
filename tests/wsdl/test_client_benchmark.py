from benchmarks.clients import measure


async def test_both_clients_complete_their_calls(monkeypatch, pytestconfig):
    monkeypatch.chdir(pytestconfig.rootpath)
    samples = await measure(rounds=1, calls=4)
    assert {name: len(taken) for name, taken in samples.items()} == {"wsf": 1, "zeep": 1}
