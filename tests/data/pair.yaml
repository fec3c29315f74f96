shape: {voids: auto}
truth:
- radius: 0.22 + 0.03*cos(2*phi)
  centre: [-0.45, 0.1]
- radius: '0.15'
  centre: [0.4, -0.3]
