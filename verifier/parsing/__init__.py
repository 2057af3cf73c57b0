"""From text to the objects of a case: the parser, and the tables that all claims share."""
