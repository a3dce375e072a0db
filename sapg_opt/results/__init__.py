"""What a run of a year reports: its tables, figures and caveats."""
