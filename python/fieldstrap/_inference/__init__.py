"""From replicates to intervals and p-values, for any subject."""
