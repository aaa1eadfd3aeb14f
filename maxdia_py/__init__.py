"""An open DIA proteomics search engine on the method of MaxDIA."""
