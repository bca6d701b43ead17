# Abilene, the Internet2 backbone of the United States: 11 cities and 14 links.
#
# Cities, places and links are from the Internet Topology Zoo (CC BY 4.0): S. Knight, H. X. Nguyen,
# N. Falkner, R. Bowden and M. Roughan, IEEE JSAC 29(9), 2011, doi:10.1109/JSAC.2011.111002.
#
# The names are for you. No party sees one.
algorithm: quantum-1
topology:
  parties:
    - New York
    - Chicago
    - Washington DC
    - Seattle
    - Sunnyvale
    - Los Angeles
    - Denver
    - Kansas City
    - Houston
    - Atlanta
    - Indianapolis
  places: # longitude, latitude
    - [-74.00597, 40.71427]
    - [-87.65005, 41.85003]
    - [-77.03637, 38.89511]
    - [-122.33207, 47.60621]
    - [-122.03635, 37.36883]
    - [-118.24368, 34.05223]
    - [-104.9847, 39.73915]
    - [-94.62746, 39.11417]
    - [-95.36327, 29.76328]
    - [-84.38798, 33.749]
    - [-86.15804, 39.76838]
  links:
    - [New York, Chicago]
    - [New York, Washington DC]
    - [Chicago, Indianapolis]
    - [Washington DC, Atlanta]
    - [Seattle, Sunnyvale]
    - [Seattle, Denver]
    - [Sunnyvale, Los Angeles]
    - [Sunnyvale, Denver]
    - [Los Angeles, Houston]
    - [Denver, Kansas City]
    - [Kansas City, Houston]
    - [Kansas City, Indianapolis]
    - [Houston, Atlanta]
    - [Atlanta, Indianapolis]
