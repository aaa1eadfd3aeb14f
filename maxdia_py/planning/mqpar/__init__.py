"""Reading and writing mqpar.xml."""
