"""Results for people: terminal, HTML, Markdown, LaTeX and pictures."""
