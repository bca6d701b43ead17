# Abilene, the Internet2 backbone of the United States: 11 cities and 14 links.
#
# Cities and links are from the Internet Topology Zoo (CC BY 4.0): S. Knight, H. X. Nguyen,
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
