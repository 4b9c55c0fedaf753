"""What is evolved: lattices, links, states, observables and the problem."""
