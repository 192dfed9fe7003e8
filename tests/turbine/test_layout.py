from terrainwind.turbine.types import Layout


def test_only_a_turbine_within_rounding_of_another_counts_as_the_same():
    layout = Layout.of([1.4, 1.6, 500], 0, [60, 70, 80])
    assert layout.without(Layout.of(0, 0, 99)).hub_height.tolist() == [70, 80]
