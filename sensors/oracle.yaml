description: Neighbours' centres and radii with no rays; exact and instant unless told otherwise
source: Assumption 1 of the Rule-Based Lloyd paper
kind: oracle
