"""Results for people: words, figures, the report and the follow-up. Nothing here measures or decides."""
