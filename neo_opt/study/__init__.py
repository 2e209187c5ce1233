"""Many runs into one table. Workers import `runs` alone, which spares them pandas."""
