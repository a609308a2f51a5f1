"""One tip through one bench: plan, sequence, journal, verdict, safety and reanalysis."""
