"""Each kind of shop, behind one protocol: `protocol.py` has it, and `registry.py` the shops."""
