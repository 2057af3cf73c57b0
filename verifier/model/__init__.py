"""What a case is and what checking it gives. No algorithm lives here."""
