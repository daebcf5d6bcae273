"""lxml keeps names for each thread, so a test counts them in a thread of its own."""

from concurrent.futures import ThreadPoolExecutor

from lxml import etree

names_kept = etree.memory_debugger.dict_size


def in_new_thread(work):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(work).result()
