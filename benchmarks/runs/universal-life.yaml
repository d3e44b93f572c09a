extends: ../../runs/universal-life.yaml
sensitivities: null
group_by: null
