"""What follows a first plan: replanning, quoting, explaining and comparing."""
