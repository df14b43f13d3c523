"""Results for people: tables, figures, pages and listening tests."""
