"""What is stored of a site, as a log for programs and as a report for an engineer."""
