#!/bin/sh
# The command that wrote the scenario files in this folder. See docs/ecology/fitted-parameters.rst.
# Further options, such as --out DIR or --jobs N, are passed on.
ecology fit huffaker-1958 huffaker-1963 huffaker-simple --weight 1 --weight 0.6 --weight 1 \
    --stages together,together --steps 3 --fresh-runs 200 --seed 1 \
    --set huffaker-1958:run.runs=32 \
    --set huffaker-1963:run.runs=12 \
    --set huffaker-simple:run.runs=8 \
    --set huffaker-simple:readings.settling_delay=0 \
    --set 'patch={prey_birth_rate=0.87, prey_death_rate=0.47, food_use=2.5e-5}' \
    --set 'patch={predation_rate=0.059, predator_death_rate=0.4, predator_growth_rate=0.0048}' \
    --set 'small_populations={stay=0.19, death=0.05, breeding_prey=4.6, eaten=0.97}' \
    --set 'huffaker-1958:prey_migration={stay=0.98, survival=0.71, mean_search=3.3, horizontal_spread=0.36}' \
    --set 'huffaker-1958:predator_migration={stay=0.84, survival=0.89, mean_search=15, horizontal_spread=1.1}' \
    --set 'huffaker-1963:prey_migration={stay=0.98, survival=0.14, mean_search=16, horizontal_spread=0.44}' \
    --set 'huffaker-1963:predator_migration={stay=0.66, survival=0.75, mean_search=8.2, horizontal_spread=0.39}' \
    "$@"
