"""What `interop-driver trace` sends."""

from typing import Any

AWKWARD_TEXT = 'a "quote", a \\, a\nline, a\ttab, {é}, 世界 and 🦀 # <b>'
CALLER = "00000000000000ab"
LINKED_TRACE, LINKED_SPAN = "f" * 31 + "e", "f" * 15 + "e"
SERVER = "Serve Order"
SERVER_MICROS = 1_500_000
FAILURE = 'card "declined"'

# Each span's kind and parent.
TREE = {
    SERVER: ("server", None),
    "charge": ("client", SERVER),
    "publish": ("producer", SERVER),
    "consume": ("consumer", "publish"),
    "compute": ("internal", "consume"),
}
SCALARS: dict[str, Any] = {
    "text": AWKWARD_TEXT,
    "empty": "",
    "yes": True,
    "no": False,
    "zero": 0,
    "least": -(2**63),
    "most": 2**63 - 1,
    "ratio": 0.25,
}
ARRAYS = {"texts": ["a", 'b"c'], "flags": [True, False], "counts": [1, -2], "ratios": [0.5, -1.5]}
SERVICE = {"service": "orders", "tags": "zone=north", "int_tags": "shard=7", "boolean_tags": "canary=true"}


def ids_and_parents(report: dict[str, Any]) -> dict[str, tuple[str, str]]:
    ids = report["spans"]
    return {name: (ids[name], ids[parent] if parent else CALLER) for name, (_, parent) in TREE.items()}
