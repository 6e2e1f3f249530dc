"""From a request's model to the solver's queue, its route, and what a search varies and aims at."""
