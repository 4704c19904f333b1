"""What an operator watches, to learn whether anything is being lost or falling behind."""
