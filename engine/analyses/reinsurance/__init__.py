"""Policy terms and reinsurance layers. Private to the product."""
