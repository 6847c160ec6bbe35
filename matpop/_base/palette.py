"""Colours, from the set by Okabe & Ito (2008) that readers with colour blindness can tell apart."""

BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, PALE = "#222222", "#999999", "#DDDDDD"
SERIES = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY, INK)
EDGE_COLORS = {"survival": BLUE, "fertility": VERMILLION, "clonal": GREEN, "transition": "#444444", "death": GREY}
