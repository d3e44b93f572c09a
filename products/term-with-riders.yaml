extends: term.yaml
name: Level term with riders

premium: {frequency: mode}
claim_timing: end

riders:
  accident: riders/accidental-death.yaml
  illness: riders/accelerated-illness.yaml
  waiver: riders/waiver.yaml

reinsurance:
  surplus:
    method: yearly_renewable_term
    retention: 250000
    mortality:
      table: standard_select
      adjust:
        - scale: {by: sex, values: {M: 125%, F: 97%}}
        - scale: {by: smoker, values: {N: 100%, S: 210%}}
  quota: {method: quota_share, share: 20%, allowance: 22%}
