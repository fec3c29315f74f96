# The experiment of Brügger, Harbrecht and Tausch (arXiv:1906.06221), section 6.
# The paper does not give its void, so this is one of ours. The data are simulated.
body:
  dimension: 2
  wall: 1.0
truth:
  radius: 0.4 + 0.08*sin(pi*t) + 0.1*cos(phi - pi*t) + 0.06*t*cos(2*phi) + 0.05*sin(3*phi + 2*t)
synthetic:
  heating: t
  noise: 0.01
  formulation: indirect      # not the equation that the inversion solves
  grid: {n_t: 90, n_x: 80, rule: paper}
grid: {n_t: 90, n_x: 80, rule: paper}
shape: {n_k: 8, n_l: 9, centre: fixed, initial_radius: 0.3}
method: {name: lbfgs, iterations: 100, memory: 10, gradient: continuous}
