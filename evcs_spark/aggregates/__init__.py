"""From the stored tables to the small sums that plans and reports use."""
