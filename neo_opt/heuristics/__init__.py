"""Methods that find good covers and prove nothing."""
