"""Where the nodes, edges and labels of a life cycle go. All lengths are in points, and nothing is drawn here."""
