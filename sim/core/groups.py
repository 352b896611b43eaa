"""Items sorted into groups in one pass."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> defaultdict[Key, list[Item]]:
    """Each group keeps the items' order. A key that none has gives an empty one."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups
