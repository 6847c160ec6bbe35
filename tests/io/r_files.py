"""Small databases of our own making, written in R's XDR format."""

import gzip
import struct

import numpy as np


def _whole(*values):
    return struct.pack(f">{len(values)}i", *values)


def _text(text):
    return _whole(9, -1) if text is None else _whole(9 | 8 << 12, len(text.encode())) + text.encode()


def _pairs(named):
    return b"".join(_whole(2 | 1 << 10, 1) + _text(name) + _object(value) for name, value in named.items()) + _whole(
        254
    )


class S4(dict):
    pass


def _object(value):
    if isinstance(value, S4):
        return _whole(25 | 1 << 8 | 1 << 9) + _pairs(value)
    if isinstance(value, dict):
        return (
            _whole(19 | 1 << 9, len(value)) + b"".join(map(_object, value.values())) + _pairs({"names": tuple(value)})
        )
    if isinstance(value, list):
        return _whole(19, len(value)) + b"".join(map(_object, value))
    if isinstance(value, tuple):
        return _whole(16, len(value)) + b"".join(map(_text, value))
    if value.dtype.kind == "i":
        return _whole(13, len(value), *value)
    return _whole(14 | 1 << 9, value.size) + value.astype(">f8").tobytes("F") + _pairs({"dim": np.array(value.shape)})


def saved(**objects):
    return gzip.compress(b"RDX2\nX\n" + _whole(2, 0x30500, 0x20300) + _pairs(objects))


def row(survival, births, whole=None):
    survival, births = np.array(survival, dtype=float), np.array(births, dtype=float)
    whole = survival + births if whole is None else np.array(whole, dtype=float)
    return {"matA": whole, "matU": survival, "matF": births, "matC": np.zeros(survival.shape)}


def database(rows, stages, layout="list", **columns):
    classes = [{"MatrixClassAuthor": names, "MatrixClassOrganized": ("active",) * len(names)} for names in stages]
    if layout == "list":
        return saved(
            compadre={"metadata": columns, "matrixClass": classes, "mat": rows, "version": {"Version": ("1.0",)}}
        )
    matrices = [S4(each, matrixClass=described) for each, described in zip(rows, classes, strict=True)]
    return saved(Comadre=S4(data={"mat": matrices, **columns}))
