"""The published stage: a published table with its improvement, and the basis that the later stages stand on."""
