"""The parts of the Factors page, which also make its booklet."""
