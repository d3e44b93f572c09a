# One monthly fee for all entrants, and who then subsidises whom.
extends: ccrc.yaml
solve: {across: portfolio}
group_by: [issue_age, sex]
