"""From files, folders and catalogue ids to cases, with the tables of every kind of claim."""
