from prevoyance.base.compiled import compiled


def test_a_function_with_no_place_for_its_cache_is_compiled_all_the_same():
    # Without a source file numba finds no cache folder, as when none can be written.
    assert compiled()(eval("lambda x: x + 1"))(1) == 2
