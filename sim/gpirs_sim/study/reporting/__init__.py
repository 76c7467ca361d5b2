"""From the totals to findings, and from those to sentences, plots and a page."""
