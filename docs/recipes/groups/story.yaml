users:
  ann: {groups: [Staff, "team:sport:admin"]}
  bob: {groups: ["team:sport:reader", "team:local:admin"]}
objects:
  news.story:
    match: {team: {slug: sport}}
    fair: {team: {slug: local}}
    teamless: {}
allowed:
  ann:
    match: [change]
  bob:
    fair: [change]
