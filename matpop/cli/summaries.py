"""What the program and each of its commands do, in a line."""

ABOUT = "Matrix population models, by age, by stage and by years left."
COMMANDS = {
    "analyze": "Growth, generation time, stable structure and life history",
    "report": "All the main results and figures, as one page of HTML",
    "sensitivity": "Elasticities, and life table response experiments",
    "decompose": "Divide a difference among ages, causes or parameters",
    "project": "Project, compare scenarios, and find the risk of extinction",
    "graph": "Draw the life cycle, or export it as a graph",
    "measures": "The pace and shape of mortality and fertility",
    "inspect": "Show how a file is read, and how to change that",
}


def overview() -> str:
    commands = "".join(f"  {name:<13}{summary}\n" for name, summary in COMMANDS.items())
    return (
        f"Usage: matpop COMMAND [FILE ...] [OPTIONS]\n\n{ABOUT}\n\nCommands:\n{commands}\n"
        "Options:\n  -h, --help   Show this, or after a command its options\n  --version    Show the version\n"
    )
