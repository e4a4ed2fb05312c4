"""The boxes in which AVIF, JPEG 2000 and JPEG XL hold their parts."""

from collections.abc import Iterator, Mapping


def boxes(data: bytes, containers: Mapping[bytes, int] = {}) -> Iterator[tuple[bytes, bytes]]:
    """Each box's kind and body. One of `containers` gives the boxes in it, which follow so many bytes."""
    start = 0
    while start + 8 <= len(data):
        size, kind, head = int.from_bytes(data[start : start + 4]), data[start + 4 : start + 8], 8
        if size == 1:
            size, head = int.from_bytes(data[start + 8 : start + 16]), 16
        end = start + size if size else len(data)
        if not start + head <= end <= len(data):
            raise ValueError("the file is cut short")
        if kind in containers:
            yield from boxes(data[start + head + containers[kind] : end], containers)
        else:
            yield kind, data[start + head : end]
        start = end
