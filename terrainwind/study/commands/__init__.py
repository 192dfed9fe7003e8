"""What each command does with a `Study`: it hands the stages their values."""
