"""``ecology show``."""

import typer

from ecology.commands import options


def show(
    source: options.Source,
    settings: options.Settings = None,
    parameters: options.ParameterSet = "published",
) -> None:
    """Print a scenario as a TOML file to edit."""
    from ecology.catalog import load_scenario, to_toml

    scenario = load_scenario(source, settings or (), parameters=parameters)
    # Bytes, because TOML is UTF-8 whatever the locale.
    typer.echo(to_toml(scenario).encode(), nl=False)
