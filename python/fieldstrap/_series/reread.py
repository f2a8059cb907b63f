"""A Dask array that is read anew once something else has been computed, and not held in memory until then.

`dask.graph_manipulation.bind` is meant for this, but leaves the steps of a rechunking tied to the first reading.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .._extras import require
from .._storable import Storable


@dataclass(frozen=True, eq=False)
class Repeated(Storable):
    """A task of the first reading. Dask cannot see into it, so it can run under another key and on other inputs."""

    key: Hashable
    task: Any
    inputs: Sequence[Hashable]

    def __call__(self, _awaited: object, *values: Any) -> Any:
        known = dict(zip(self.inputs, values, strict=True))
        return require("dask.core", "A lazy cube").get({self.key: self.task}, [self.key], cache=known)[0]


def _cannot_be_repeated(key: Hashable, task: Any, graph: Mapping[Hashable, Any]) -> bool:
    """Whether it takes data that lie on a cluster, or is part of a transfer that the cluster's scheduler runs."""
    return "p2p" in str(key) or any(each not in graph for each in getattr(task, "dependencies", ()))


def read_again(array: Any, awaited: Any) -> Any:
    """`awaited` is a Dask array of one chunk."""
    core, base, graphs = (require(f"dask.{name}", "A lazy cube") for name in ("core", "base", "highlevelgraph"))
    [awaited_key] = core.flatten(awaited.__dask_keys__())
    name = f"again-{base.tokenize(array.name, awaited.name)}"
    chunk_keys = [*core.flatten(array.__dask_keys__())]
    graph = dict(array.__dask_graph__().cull(set(chunk_keys)))
    inputs_of = {key: {each for each in core.get_dependencies(graph, key) if each in graph} - {key} for key in graph}

    # Dask may fuse the first reading's tasks away, so those that are not repeated need a copy here. It culls the rest.
    again = dict(graph)
    new_keys = {key: key for key in graph}
    for number, key in enumerate(core.toposort(graph, dependencies=inputs_of)):
        task, inputs = graph[key], [*inputs_of[key]]
        is_data = not (inputs or core.istask(task)) or type(task).__name__ == "Future"
        if not (is_data or _cannot_be_repeated(key, task, graph)):
            new_keys[key] = (f"step-{name}", number)
            again[new_keys[key]] = (Repeated(key, task, inputs), awaited_key, *(new_keys[each] for each in inputs))
    again |= {(name, *key[1:]): new_keys[key] for key in chunk_keys}
    layers = graphs.HighLevelGraph.from_collections(name, again, dependencies=[awaited])
    return type(array)(layers, name, array.chunks, meta=array._meta)
