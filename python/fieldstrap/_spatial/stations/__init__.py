"""Values at scattered sites: the dependent wild bootstrap (Kurisu, Kato and Shao), their means, and shifts in those."""
