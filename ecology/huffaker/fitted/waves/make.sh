#!/bin/sh
# The command that wrote the scenario files in this folder; with --json it printed fit.json.
# See docs/ecology/waves.rst. Further options, such as --out DIR or --jobs N, are passed on.
ecology fit huffaker-1958 huffaker-1963 \
    --method likelihood --stages together --steps 40 --runs 12 --fresh-runs 200 --seed 1 \
    --prior 0.05 \
    --vary patch --vary small_populations --vary prey_migration --vary predator_migration \
    --vary patch.prey_birth_rate=0.2:1.2 --vary patch.prey_death_rate=0.15:0.8 \
    --vary patch.food_use=4e-6:4e-5 --vary patch.predation_rate=0.025:0.15 \
    --vary patch.predator_growth_rate=0.0025:0.025 \
    --vary small_populations.stay=0.02:0.95 --vary small_populations.death=0.002:0.5 \
    --vary small_populations.breeding_prey=1:40 --vary small_populations.eaten=0.5:0.999 \
    --vary prey_migration.stay=0.1:0.99 --vary predator_migration.stay=0.05:0.99 \
    --vary prey_migration.survival=0.01:0.98 --vary predator_migration.survival=0.05:0.98 \
    --vary prey_migration.mean_search=0.3:40 --vary predator_migration.mean_search=0.3:40 \
    --vary prey_migration.horizontal_spread=0.05:5 \
    --vary predator_migration.horizontal_spread=0.05:5 \
    --set 'patch={prey_birth_rate=0.6919, prey_death_rate=0.5708, food_use=9.606e-6}' \
    --set 'patch={predation_rate=0.07076, predator_death_rate=0.273, predator_growth_rate=0.0107}' \
    --set 'small_populations={stay=0.114, death=0.01242, breeding_prey=2.248, eaten=0.9804}' \
    --set 'huffaker-1958:prey_migration={stay=0.5816, survival=0.8568, mean_search=1.045, horizontal_spread=0.6065}' \
    --set 'huffaker-1958:predator_migration={stay=0.6673, survival=0.9493, mean_search=18.56, horizontal_spread=2.463}' \
    --set 'huffaker-1963:prey_migration={stay=0.6937, survival=0.05036, mean_search=23.14, horizontal_spread=0.1521}' \
    --set 'huffaker-1963:predator_migration={stay=0.8787, survival=0.7912, mean_search=1.172, horizontal_spread=1.35}' \
    "$@"
