"""Reports for people: a case for a regulator, and a day or a week for staff."""
