"""What the alarms are: their codes, titles and delays."""
