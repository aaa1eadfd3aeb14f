"""The one place that decodes users' text files and reads their delimited tables."""
