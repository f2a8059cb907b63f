"""What a regression returns, with its contrasts, joint tests and predictions."""
