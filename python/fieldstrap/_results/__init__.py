"""What the calls return. Users pickle these, so their names and fields stay put."""
