"""Discovery mode: a library predicted from the FASTA files and fitted to the runs themselves."""
