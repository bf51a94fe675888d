"""``ecology list``."""


def list_scenarios() -> None:
    """List the built-in scenarios, and the models of each system."""
    from rich.console import Group
    from rich.table import Table
    from rich.text import Text

    from ecology.catalog import built_in, catalog_table, load_scenario
    from ecology.families import PACKAGES, family
    from ecology.layout import print_rich

    for system in PACKAGES:
        kin = family(system)
        models = Table.grid(padding=(0, 2))
        for name, model in kin.models.items():
            models.add_row(f"--model {name}", model.about)
        scenarios = catalog_table(system, map(load_scenario, built_in(system)))
        print_rich(
            Group(Text(f"{system}: {kin.about}", style="bold"), "", scenarios, "", models, "")
        )
