"""Reading and writing files wherever they live, and decoding the ones users bring."""
