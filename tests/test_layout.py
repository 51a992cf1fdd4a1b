"""What import-linter cannot say about the layout."""

from graphlib import TopologicalSorter

import grimp

PACKAGES = ("engine", "feeds", "kaunter", "surveillance", "terminal")


def test_no_circle_runs_through_a_packages_own_module():
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
