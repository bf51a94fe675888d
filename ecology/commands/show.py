"""``ecology show``."""

import typer

from ecology.commands import options


def show(
    source: options.Source,
    settings: options.Settings = None,
    parameters: options.ParameterSet = "published",
    model: options.ModelName = None,
) -> None:
    """Print a scenario as a TOML file to edit."""
    from ecology.catalog import load_scenario, to_toml

    changes = options.all_settings(settings, model=model)
    scenario = load_scenario(source, changes, parameters=parameters)
    # Bytes, because TOML is UTF-8 whatever the locale.
    typer.echo(to_toml(scenario).encode(), nl=False)
