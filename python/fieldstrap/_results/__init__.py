"""What the calls return, with summaries and plots. Users pickle these, so their names and fields stay put."""
