from tests.interop import table


def test_the_table_of_scenarios_is_what_the_tests_prove():
    page = table.PAGE.read_text(encoding="utf-8")
    assert page == table.current_page(), "it is stale; run `python -m tests.interop.table`"
