shape: {voids: auto}
truth:
- radius: '0.16'
  centre: [0.55, 0.0]
- radius: '0.2'
  centre: [-0.3, 0.42]
- radius: '0.13'
  centre: [-0.3, -0.5]
