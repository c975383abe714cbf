description: Neighbours' true centres and radii, with no rays, noise or delay
source: Assumption 1 of the Rule-Based Lloyd paper
kind: oracle
